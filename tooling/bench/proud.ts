import { createMatrix, type Matrix, SeededRandom, sliceRows } from "@tsad/core";
import { detectOutliers, type PointBlock, type ProudConfig } from "@tsad/proud";
import { SCIKIT_LEARN } from "../peers/batch/environment.js";
import { assertClose, type Bench, type PythonPeer, Timed, time } from "../src/bench/bench.js";

const POINTS = 1_000_000;
const SIZE = "1,000,000 points";
const [W, S, k] = [10_000, 500, 50];
const BLOCK = 5000;
const CLUSTERS = 5;
/** Each R leaves about 1% of a window as outliers. The peers get only the first points, and rates are compared. */
const CASES = [
  { width: 1, R: 0.45, pmcodPoints: 200_000, scipyWindows: 40, targets: [10, 50] },
  { width: 3, R: 1.9, pmcodPoints: 100_000, scipyWindows: 20, targets: [10, 50] },
  { width: 16, R: 5.5, pmcodPoints: 15_000, scipyWindows: 3, targets: [1, 1] },
];

/** Gaussian clusters that drift, with one point in 200 anywhere. */
function drifting(width: number): Matrix {
  const random = new SeededRandom(width);
  const centres = Float64Array.from({ length: CLUSTERS * width }, () => 20 * random.uniform() - 10);
  const data = createMatrix(POINTS, width);
  for (let row = 0; row < POINTS; row++) {
    const [first, stray] = [random.integer(CLUSTERS) * width, random.uniform() < 0.005];
    for (let j = 0; j < width; j++) {
      centres[first + j] += 0.005 * random.normal();
      data.values[row * width + j] = stray ? 60 * random.uniform() - 30 : centres[first + j] + random.normal();
    }
  }
  return data;
}

function* blocksOf(data: Matrix, laps = 1): Generator<PointBlock> {
  for (let start = 0; start < laps * data.rows; start += BLOCK)
    yield { data: sliceRows(data, start % data.rows, (start % data.rows) + BLOCK) };
}

/** The outlier counts of the query with our k and R, window by window. */
async function countsOf(data: Matrix, R: number, config: Partial<ProudConfig> = {}): Promise<number[]> {
  const counts: number[] = [];
  for await (const { query, count } of detectOutliers(blocksOf(data), { W, S, k, R, ...config }, { drain: false })) {
    if (query.k === k && query.R === R) counts.push(count);
  }
  return counts;
}

async function fasterScipy(python: PythonPeer, data: Matrix, ends: number[], R: number): Promise<Timed<Float64Array>> {
  const points = sliceRows(data, 0, ends.at(-1));
  const runs = [
    await python.call("counts", points, "count", ends, W, R, k),
    await python.call("counts", points, "neighbour", ends, W, R, k),
  ];
  return runs[0].seconds < runs[1].seconds ? runs[0] : runs[1];
}

async function compareCase(
  bench: Bench,
  python: PythonPeer,
  { width, R, pmcodPoints, scipyWindows, targets }: (typeof CASES)[0],
): Promise<void> {
  let made: Matrix | undefined;
  const data = (): Matrix => {
    made ??= drifting(width);
    return made;
  };
  const ours = {
    size: SIZE,
    // In 16 dimensions the peers are so far behind, and so slow, that one round settles it.
    rounds: width < 16 ? 3 : 1,
    tenth: () => countsOf(sliceRows(data(), 0, POINTS / 10), R),
    ours: () => countsOf(data(), R),
  };
  await bench.compare<number[], number[]>({
    ...{
      ...ours,
      job: `${width}-D, against pmcod`,
      peer: "our pmcod",
      target: targets[0],
      items: { ours: POINTS, theirs: pmcodPoints },
    },
    theirs: () => countsOf(sliceRows(data(), 0, pmcodPoints), R, { algorithm: "pmcod" }),
    agree: (mine, theirs) => assertClose(mine.slice(0, theirs.length), theirs, 0),
  });
  const ends = Array.from({ length: scipyWindows }, (_, i) => W + i * S);
  await bench.compare<number[], Float64Array>({
    ...{ ...ours, job: `${width}-D, against a k-d tree per window`, peer: "scipy 1.17.1", target: targets[1] },
    items: { ours: POINTS, theirs: scipyWindows * S },
    theirs: () => fasterScipy(python, data(), ends, R),
    agree: (mine, theirs) => assertClose(mine.slice(W / S - 1, W / S - 1 + scipyWindows), theirs, 0),
  });
  const steps = [-4, -3, -2, -1, 0, 1, 2, 3, 4, 5];
  // The volume within R, and k, both go from 0.6 to 1.5 times the single query's.
  const many = { R: steps.map((step) => R * (1 + step / 10) ** (1 / width)), k: steps.map((step) => k + 5 * step) };
  await bench.compare<number[], number[]>({
    ...{ job: `${width}-D, 100 queries`, size: SIZE, peer: "our one query, five times", target: 1 },
    ours: () => countsOf(data(), R, many),
    theirs: async () => {
      const { answer, seconds } = await time(() => countsOf(data(), R));
      return new Timed(answer, 5 * seconds);
    },
    agree: (mine, theirs) => assertClose(mine, theirs, 0),
  });
  if (width < 16) return;
  await bench.compare<number[], number[]>({
    ...{ job: `${width}-D, two workers`, size: SIZE, peer: "our one worker", target: 1.5 },
    tenth: () => countsOf(sliceRows(data(), 0, POINTS / 10), R, { nJobs: 2 }),
    ours: () => countsOf(data(), R, { nJobs: 2 }),
    theirs: () => countsOf(data(), R, { nJobs: 1 }),
    agree: (mine, theirs) => assertClose(mine, theirs, 0),
  });
}

/** The most live memory in a whole stream over the most in its first tenth. */
async function memoryGrowth(): Promise<number> {
  const sizes: number[] = [];
  for await (const { end } of detectOutliers(blocksOf(drifting(3), 10), { W, S, k, R: CASES[1].R, nJobs: 1 })) {
    if (end % (end <= POINTS ? POINTS / 10 : POINTS) !== 0) continue;
    globalThis.gc?.();
    await new Promise((resolve) => setTimeout(resolve, 100));
    const { heapUsed, external } = process.memoryUsage();
    sizes.push(heapUsed + external);
  }
  return Math.max(...sizes) / Math.max(...sizes.slice(0, 10));
}

export default async function (bench: Bench): Promise<void> {
  const python = bench.python("proud/bench.py", ...SCIKIT_LEARN);
  for (const each of CASES) await compareCase(bench, python, each);
  await bench.require({
    job: "Memory at ten times the stream",
    size: "10,000,000 points",
    unit: "times",
    atMost: 1.1,
    measure: memoryGrowth,
  });
}
