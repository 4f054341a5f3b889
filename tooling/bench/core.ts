import { createMatrix, IQR, RobustZScore, SeededRandom, sliceRows, ZScore } from "@tsad/core";
import { assertClose, type Bench, keptAlive } from "../src/bench/bench.js";
import { plainRows, STEP_TARGET, stepThrough } from "../src/bench/stepping.js";

const POINTS = 1_000_000;
const STEPS = 100_000;
const PEER_POINTS = 30_000;
const WINDOW = 1000;
/** Beam and we differ on purpose while the spread is still zero. */
const FIRST_COMPARED = 10;

export default async function (bench: Bench): Promise<void> {
  const beam = bench.python("core/bench.py", "beam", ["apache-beam==2.78.0"]);
  const random = new SeededRandom(1);
  const data = createMatrix(
    POINTS,
    1,
    Float64Array.from({ length: POINTS }, (_, i) => Math.sin(i / 50) + random.normal()),
  );
  const beamOn = (type: string) => ({
    peer: "apache-beam 2.78.0",
    rounds: 5,
    theirs: () => beam.call("scores", type, WINDOW, data.values.subarray(0, PEER_POINTS)),
    agree: (ours: Float64Array, theirs: Float64Array) =>
      assertClose(ours.subarray(FIRST_COMPARED, PEER_POINTS), theirs.subarray(FIRST_COMPARED), 1e-8),
  });
  for (const part of [ZScore, RobustZScore, IQR]) {
    await bench.compare({
      ...beamOn(part.type),
      job: `${part.type}, window 1,000`,
      size: "1,000,000 points",
      target: 50,
      items: { ours: POINTS, theirs: PEER_POINTS },
      tenth: () => keptAlive(part({ windowSize: WINDOW })).process(sliceRows(data, 0, POINTS / 10)),
      ours: () => keptAlive(part({ windowSize: WINDOW })).process(data).scores,
    });
  }
  const rows = plainRows(sliceRows(data, 0, STEPS));
  for (const part of [ZScore, RobustZScore, IQR]) {
    await bench.compare({
      ...beamOn(part.type),
      job: `${part.type} by step(row)`,
      size: "100,000 × 1",
      target: STEP_TARGET,
      items: { ours: STEPS, theirs: PEER_POINTS },
      tenth: () => stepThrough(part({ windowSize: WINDOW }), rows.slice(0, STEPS / 10)),
      ours: () => stepThrough(part({ windowSize: WINDOW }), rows),
    });
  }
}
