import { mean, SeededRandom, variance } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { coverRows, matrixProfile } from "./profile.js";

function naive(series, { window, normalize, k, reference, earlierOnly, reach = Infinity }) {
  const windowsOf = (values) =>
    Array.from({ length: values.length - window + 1 }, (_, i) => {
      const part = values.slice(i, i + window);
      const [centre, spread] = [mean(part), Math.sqrt(variance(part))];
      return normalize ? part.map((value) => (value - centre) / (spread || 1)) : part;
    });
  const others = windowsOf(reference ?? series);
  const allowed = (lag) =>
    reference || (Math.abs(lag) > Math.ceil(window / 4) && Math.abs(lag) <= reach && !(earlierOnly && lag > 0));
  return windowsOf(series).map((own, i) => {
    const distances = others.map((other, j) =>
      allowed(j - i) ? Math.sqrt(own.reduce((sum, value, t) => sum + (value - other[t]) ** 2, 0)) : Number.NaN,
    );
    return distances.filter((distance) => distance >= 0).sort((a, b) => a - b)[k - 1] ?? Number.NaN;
  });
}

function awkward(random, rows) {
  const values = Array.from({ length: rows }, () => random.normal());
  if (random.integer(2)) values.fill(3, random.integer(rows), random.integer(rows));
  if (random.integer(2)) values[random.integer(rows)] = Number.NaN;
  if (random.integer(2)) values[random.integer(rows)] = 1e15;
  return values;
}

test("agrees with the definition, with flat stretches, gaps and a huge value", () => {
  const random = new SeededRandom(1);
  for (let trial = 0; trial < 120; trial++) {
    const series = awkward(random, 20 + random.integer(70));
    const options = {
      window: 3 + random.integer(12),
      normalize: trial % 2 === 0,
      k: 1 + random.integer(3),
      reference: trial % 3 === 0 ? awkward(random, 20 + random.integer(50)) : undefined,
      earlierOnly: trial % 5 === 0,
      reach: trial % 7 === 0 ? 21 : undefined,
    };
    expectClose(matrixProfile(series, options).distances, naive(series, options), 1e-7);
  }
});

test("tiny values keep their shape", () => {
  for (const scale of [1, 1e-6]) {
    const series = [4.45, 4.48, 4.58, 4.62, 4.97, 5.06, 5.17, 5.3, 5.57, 5.14, 5.02, 4.99].map((x) => x * scale);
    const { distances } = matrixProfile(series, { window: 7, reference: series.slice(4, 11) });
    expectClose(distances, [3.2595, 3.094, 3.259, 2.6563, 0, 2.9572], 1e-4);
  }
});

test("a window on a gap is nobody's neighbour", () => {
  const { distances, neighbours } = matrixProfile([1, 0, 0, Number.NaN, 1, 0, 0], { window: 3 });
  expectClose(distances, [0, null, null, null, 0]);
  expect([...neighbours]).toEqual([4, -1, -1, -1, 0]);
});

test("threads do not change the result", () => {
  const random = new SeededRandom(2);
  const series = Float64Array.from({ length: 8000 }, () => random.integer(3));
  expect(matrixProfile(series, { window: 8, k: 2 })).toEqual(matrixProfile(series, { window: 8, k: 2, nJobs: 1 }));
});

test("a row takes the mean of the windows that cover it", () => {
  expectClose(coverRows(Float64Array.of(1e20, 2, Number.NaN, 4, 6), 3, 7), [1e20, 5e19, 5e19, 3, 5, 5, 6]);
});
