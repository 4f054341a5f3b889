import { SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { writeNumber } from "./write-number.js";

test("numbers are written as String writes them", () => {
  const random = new SeededRandom(1);
  const near = (value) => [value, value * (1 + 2 ** -52), value * (1 - 2 ** -53), -value];
  const edges = Array.from({ length: 80 }, (_, i) => [...near(2 ** (i - 40)), ...near(Number(`1e${i - 40}`))]).flat();
  const drawn = Array.from({ length: 200_000 }, (_, i) => {
    const value = random.normal() * 10 ** (random.integer(18) - 7);
    return i % 2 === 0 ? value : Number(value.toPrecision(1 + random.integer(16)));
  });
  const bytes = Buffer.alloc(40);
  const written = (value) =>
    bytes.toString("latin1", 3, writeNumber(Float64Array.of(value), 0, new DataView(bytes.buffer), 3));
  expect(
    [0, 100, 0.1 + 0.2, 5e-324, Number.MAX_VALUE, ...edges, ...drawn]
      .filter((value) => written(value) !== String(value))
      .slice(0, 5),
  ).toEqual([]);
});
