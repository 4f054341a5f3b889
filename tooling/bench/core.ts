import { createMatrix, IQR, RobustZScore, SeededRandom, sliceRows, ZScore } from "@tsad/core";
import { assertClose, type Bench } from "../src/bench/bench.js";

const POINTS = 1_000_000;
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
  for (const part of [ZScore, RobustZScore, IQR]) {
    await bench.compare<Float64Array, Float64Array>({
      job: `${part.type}, window 1,000`,
      size: "1,000,000 points",
      peer: "apache-beam 2.78.0",
      target: 50,
      items: { ours: POINTS, theirs: PEER_POINTS },
      tenth: () => part({ windowSize: WINDOW }).process(sliceRows(data, 0, POINTS / 10)),
      ours: () => part({ windowSize: WINDOW }).process(data).scores,
      theirs: () => beam.call("scores", part.type, WINDOW, data.values.subarray(0, PEER_POINTS)),
      agree: (ours, theirs) =>
        assertClose(ours.subarray(FIRST_COMPARED, PEER_POINTS), theirs.subarray(FIRST_COMPARED), 1e-8),
    });
  }
}
