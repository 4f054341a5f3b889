import { SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { atOnce, inSlices, inTimeOrder, paced } from "./slices.js";

test("sorting in slices is stable, as the plain sort is", () => {
  const random = new SeededRandom(1);
  const times = Float64Array.from({ length: 9001 }, () => random.integer(500));
  expect(atOnce(inTimeOrder([...times.keys()], times))).toEqual([...times.keys()].sort((a, b) => times[a] - times[b]));
});

test("long work takes each item once, and lets the event loop turn before it ends", async () => {
  const taken = [];
  let takenAtTurn = Infinity;
  setImmediate(() => {
    takenAtTurn = taken.length;
  });
  const work = (start, end) => {
    for (let item = start; item < end; item++) taken.push(item);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, end - start);
  };
  await paced(inSlices(60, work));
  expect(taken).toEqual([...Array(60).keys()]);
  expect(takenAtTurn).toBeLessThan(60);
});
