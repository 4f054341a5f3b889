import { Auto, AutoStream } from "@tsad/auto";
import { createMatrix, findEvents, type Matrix, type Scored, SeededRandom, toSnapshot } from "@tsad/core";
import { type Bench, medianSeconds, time, timeThrice } from "../src/bench/bench.js";
import { noise } from "../src/quality/synthetic.js";

const CLEAN = ["gaussian", "heavyTailed", "seasonal", "randomWalk"] as const;
/** As many rows in short series as in long ones, with a seed that no tuning has seen. */
const CLEAN_LENGTHS = [...Array(10).fill(1000), ...Array(4).fill(5000), 20_000, 50_000];

function spiky(rows: number): Matrix {
  const random = new SeededRandom(1);
  const values = new Float64Array(rows).map(
    (_, row) => 5 * Math.sin(row / 46) + random.normal() + (row % 9973 === 5000 ? 15 : 0),
  );
  return createMatrix(rows, 1, values);
}

/** Events per 10,000 rows on the kind of clean noise that raises most. */
function worstFalseRate(score: (data: Matrix) => Scored): number {
  const random = new SeededRandom(99);
  const rates = CLEAN.map((kind) => {
    const counts = CLEAN_LENGTHS.map(
      (rows) => findEvents(score(createMatrix(rows, 1, noise(kind, rows, random)))).length,
    );
    return (1e4 * counts.reduce((a, b) => a + b)) / CLEAN_LENGTHS.reduce((a, b) => a + b);
  });
  console.error(CLEAN.map((kind, i) => `${kind} ${rates[i]}`).join(", "));
  return Math.max(...rates);
}

export default async function (bench: Bench): Promise<void> {
  const short = spiky(100_000);
  const secondsForShort = async (): Promise<number> => medianSeconds(await timeThrice(() => Auto().fit(short)));
  await bench.require({
    job: "Auto, time",
    size: "100,000 rows",
    unit: "s",
    atMost: 3,
    measure: secondsForShort,
  });
  await bench.require({
    job: "AutoStream, rate",
    size: "500,000 points",
    unit: "points a second",
    atLeast: 100_000,
    async measure() {
      const data = spiky(500_000);
      return data.rows / medianSeconds(await timeThrice(() => AutoStream().process(data, { explain: true })));
    },
  });
  await bench.require({
    job: "AutoStream, snapshot",
    size: "one column",
    unit: "kB",
    atMost: 256,
    measure() {
      const detector = AutoStream();
      detector.process(spiky(20_000));
      return JSON.stringify(toSnapshot(detector)).length / 1000;
    },
  });
  const scorers = {
    Auto: (data: Matrix) => Auto().fit(data).training,
    AutoStream: (data: Matrix) => AutoStream().process(data),
  };
  for (const [name, score] of Object.entries(scorers)) {
    await bench.require({
      job: `${name}, false events on the worst of four kinds of noise`,
      size: "100,000 rows each",
      unit: "per 10,000 rows",
      atMost: 1,
      measure: () => worstFalseRate(score),
    });
  }
  await bench.require({
    job: "Auto, growth from 100,000 rows",
    size: "10,000,000 rows",
    unit: "times the time (100 is linear)",
    atMost: 120,
    async measure() {
      const long = spiky(10_000_000);
      return (await time(() => Auto().fit(long))).seconds / (await secondsForShort());
    },
  });
}
