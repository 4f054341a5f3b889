import { type Matrix, sliceRows } from "@tsad/core";
import { assertClose, type Bench, keptAlive, type PythonPeer, type Timed, time } from "../../src/bench/bench.js";
import { plainRows, STEP_TARGET, stepThrough } from "../../src/bench/stepping.js";
import { assertRanksAlike, detectorOf, type Library, syntheticRows, VERSIONS } from "./setup.js";

interface Race {
  type: string;
  width: number;
  libraries: Library[];
  /** Rows that each side is timed on, after the warm-up. */
  rows: [ours: number, theirs: number];
  warmUp?: number;
  config?(data: Matrix): Record<string, unknown>;
  /** How answers are checked: to a tolerance, by how well they rank the planted rows, or not at all. */
  check: number | "ranking" | "none";
  /** The peer is compiled code, which we need only match. */
  native?: boolean;
}

const MOST_STEPS = 100_000;

const firstRows = (data: Matrix): number[][] => plainRows(sliceRows(data, 0, 500));

const RACES: Race[] = [
  {
    type: "KNNCAD",
    width: 1,
    libraries: ["pysad"],
    rows: [50_000, 1500],
    warmUp: 1500,
    config: () => ({ holdOff: true }),
    check: 1e-9,
  },
  { type: "SPOT", width: 1, libraries: ["streamad"], rows: [500_000, 4000], check: "ranking" },
  { type: "SpectralResidual", width: 1, libraries: ["streamad"], rows: [100_000, 3000], check: 1e-7 },
  { type: "RRCF", width: 8, libraries: ["pysad", "streamad"], rows: [20_000, 200], warmUp: 300, check: "ranking" },
  { type: "RRCF", width: 8, libraries: ["krcf"], rows: [20_000, 20_000], check: "ranking", native: true },
  { type: "XStream", width: 8, libraries: ["pysad", "streamad"], rows: [50_000, 1500], warmUp: 300, check: "ranking" },
  { type: "RSHash", width: 8, libraries: ["pysad", "streamad"], rows: [100_000, 1500], warmUp: 300, check: "ranking" },
  {
    type: "HalfSpaceTrees",
    width: 8,
    libraries: ["river", "pysad", "streamad"],
    rows: [500_000, 10_000],
    check: "ranking",
  },
  {
    type: "StreamingLODA",
    width: 8,
    libraries: ["pysad", "river", "streamad"],
    rows: [500_000, 10_000],
    warmUp: 260,
    check: "ranking",
  },
  { type: "ExactStorm", width: 8, libraries: ["pysad"], rows: [20_000, 200], warmUp: 10_000, check: 1e-9 },
  {
    type: "LoOP",
    width: 8,
    libraries: ["pysad"],
    rows: [50_000, 500],
    config: (data) => ({ initialX: firstRows(data) }),
    check: 1e-9,
  },
  { type: "IncrementalLOF", width: 8, libraries: ["river"], rows: [5000, 100], warmUp: 1000, check: 1e-8 },
  { type: "OutlierDenStream", width: 8, libraries: ["river"], rows: [1_000_000, 10_000], check: "ranking" },
  { type: "Random", width: 1, libraries: ["pysad", "streamad"], rows: [2_000_000, 100_000], check: "none" },
];

function agree({ check, warmUp = 500 }: Race, ours: Float64Array, theirs: Float64Array): void {
  const shared = ours.subarray(0, theirs.length);
  if (typeof check === "number") assertClose(shared, theirs, check);
  if (check === "ranking") assertRanksAlike(shared, theirs, warmUp);
}

async function runRace(bench: Bench, peers: PythonPeer, race: Race): Promise<void> {
  const { type, width, libraries, rows, warmUp = 500, native } = race;
  const [blockJob, stepJob] = [native ? `${type} against native code` : `${type} speed`, `${type} by step(row)`];
  const steps = native || !bench.wants(stepJob) ? 0 : Math.min(rows[0], MOST_STEPS);
  if (!bench.wants(blockJob) && steps === 0) return;
  const data = syntheticRows(warmUp + rows[0], width);
  const theirs = (library: Library, count: number): Promise<Timed<Float64Array>> =>
    peers.call("scores", type, library, sliceRows(data, 0, warmUp + count), warmUp);
  const trials: number[] = [];
  for (const library of libraries.length > 1 ? libraries : []) trials.push((await theirs(library, 50)).seconds);
  const fastest = libraries[Math.max(0, trials.indexOf(Math.min(...trials)))];
  const compare = (job: string, target: number, count: number, ours: (count: number) => Promise<Timed<Float64Array>>) =>
    bench.compare<Float64Array, Float64Array>({
      job,
      target,
      size: `${count.toLocaleString("en-US")} × ${width}`,
      peer: `${fastest} ${VERSIONS[fastest]}${race.check === "none" ? ", answers not compared" : ""}`,
      items: { ours: count, theirs: rows[1] },
      tenth: () => ours(count / 10),
      ours: () => ours(count),
      theirs: () => theirs(fastest, rows[1]),
      agree: (mine, other) => agree(race, mine, other),
    });

  await compare(blockJob, native ? 1 : 50, rows[0], (count) => {
    // The peers give scores only, so a fixed cutoff stands in for the threshold that learns.
    const detector = keptAlive(detectorOf(type, { threshold: 1, ...race.config?.(data) }));
    detector.process(sliceRows(data, 0, warmUp));
    return time(() => detector.process(sliceRows(data, warmUp, warmUp + count)).scores);
  });
  if (steps === 0) return;
  const plain = plainRows(sliceRows(data, 0, warmUp + steps));
  await compare(stepJob, STEP_TARGET, steps, (count) => {
    const detector = detectorOf(type, race.config?.(data));
    const timed = plain.slice(warmUp, warmUp + count);
    stepThrough(detector, plain.slice(0, warmUp));
    return time(() => stepThrough(detector, timed));
  });
}

export async function speed(bench: Bench, peers: PythonPeer): Promise<void> {
  for (const race of RACES) await runRace(bench, peers, race);
}
