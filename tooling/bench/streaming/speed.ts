import { type Matrix, rowOf, sliceRows } from "@tsad/core";
import { aucRoc } from "@tsad/metrics";
import { assertClose, type Bench, type PythonPeer, type Timed, time } from "../../src/bench/bench.js";
import { detectorOf, isPlanted, type Library, syntheticRows, VERSIONS } from "./setup.js";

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
  target?: number;
}

const firstRows = (data: Matrix): number[][] => Array.from({ length: 500 }, (_, row) => [...rowOf(data, row)]);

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
  { type: "RRCF", width: 8, libraries: ["krcf"], rows: [20_000, 20_000], check: "ranking", target: 1 },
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
  { type: "OutlierDenStream", width: 8, libraries: ["river"], rows: [1_000_000, 10_000], check: "none" },
  { type: "Random", width: 1, libraries: ["pysad", "streamad"], rows: [2_000_000, 100_000], check: "none" },
];

function agree({ check, warmUp = 500 }: Race, ours: Float64Array, theirs: Float64Array): void {
  const shared = ours.subarray(0, theirs.length);
  if (typeof check === "number") assertClose(shared, theirs, check);
  if (check !== "ranking") return;
  const labels = Array.from(shared, (_, row) => Number(isPlanted(warmUp + row)));
  const [mine, other] = [shared, theirs].map((scores) => aucRoc(labels, scores));
  if (mine < other - 0.05) throw new Error(`Our ROC AUC is ${mine}, the peer's ${other}.`);
}

export async function speed(bench: Bench, peers: PythonPeer): Promise<void> {
  for (const race of RACES) {
    const { type, width, libraries, rows, warmUp = 500, target = 50 } = race;
    const job = target === 1 ? `${type} against native code` : `${type} speed`;
    if (!bench.wants(job)) continue;
    const data = syntheticRows(warmUp + rows[0], width);
    const theirs = (library: Library, count: number): Promise<Timed<Float64Array>> =>
      peers.call("scores", type, library, sliceRows(data, 0, warmUp + count), warmUp);
    const trials: number[] = [];
    for (const library of libraries.length > 1 ? libraries : []) trials.push((await theirs(library, 50)).seconds);
    const fastest = libraries[Math.max(0, trials.indexOf(Math.min(...trials)))];
    const ours = (count: number): Promise<Timed<Float64Array>> => {
      // The peers give scores only, so a fixed cutoff stands in for the threshold that learns.
      const detector = detectorOf(type, { threshold: 1, ...race.config?.(data) });
      detector.process(sliceRows(data, 0, warmUp));
      return time(() => detector.process(sliceRows(data, warmUp, warmUp + count)).scores);
    };
    await bench.compare<Float64Array, Float64Array>({
      job,
      size: `${rows[0].toLocaleString("en-US")} × ${width}`,
      peer: `${fastest} ${VERSIONS[fastest]}`,
      target,
      items: { ours: rows[0], theirs: rows[1] },
      tenth: () => ours(rows[0] / 10),
      ours: () => ours(rows[0]),
      theirs: () => theirs(fastest, rows[1]),
      agree: (mine, other) => agree(race, mine, other),
    });
  }
}
