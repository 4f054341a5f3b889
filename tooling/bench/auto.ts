import { Auto, AutoStream } from "@tsad/auto";
import { createMatrix, DAY, type Matrix, MINUTE, SeededRandom, toSnapshot, WEEK } from "@tsad/core";
import { type Bench, medianSeconds, time, timeThrice } from "../src/bench/bench.js";
import { comparePeers } from "./auto/peers.js";

function spiky(rows: number): Matrix {
  const random = new SeededRandom(1);
  const values = new Float64Array(rows).map(
    (_, row) => 5 * Math.sin(row / 46) + random.normal() + (row % 9973 === 5000 ? 15 : 0),
  );
  return createMatrix(rows, 1, values);
}

/** By the minute, with a daily wave and quiet weekends. */
function traffic(rows: number): Matrix {
  const random = new SeededRandom(1);
  const meanAt = (time: number): number =>
    (2 + Math.sin((2 * Math.PI * time) / DAY)) * (time % WEEK < 5 * DAY ? 500 : 300);
  const values = new Float64Array(rows).map((_, row) => meanAt(row * MINUTE) * (1 + 0.04 * random.normal()));
  return { ...createMatrix(rows, 1, values), times: values.map((_, row) => Date.UTC(2024, 2, 4) + row * MINUTE) };
}

export default async function (bench: Bench): Promise<void> {
  await comparePeers(bench);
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
    job: "AutoStream, rate with a calendar",
    size: "300,000 minutes",
    unit: "points a second",
    atLeast: 100_000,
    async measure() {
      const data = traffic(300_000);
      return data.rows / medianSeconds(await timeThrice(() => AutoStream().process(data, { explain: true })));
    },
  });
  await bench.require({
    job: "AutoStream, snapshot",
    size: "one column",
    unit: "kB",
    atMost: 64,
    measure() {
      const detector = AutoStream();
      detector.process(spiky(20_000));
      return JSON.stringify(toSnapshot(detector)).length / 1000;
    },
  });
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
