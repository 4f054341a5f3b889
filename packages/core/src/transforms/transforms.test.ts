import { expect, test } from "vitest";
import {
  Chain,
  defineTransform,
  ForwardFill,
  HashedCategories,
  Impute,
  MinMaxScaler,
  OneHot,
  Shingle,
  StandardScaler,
  sameColumns,
  Type,
  toMatrix,
  ZScore,
} from "../index.js";

const applied = (transform, rows) => [...transform.fit(rows).transformAll(rows).values];

test("scalers give hand-worked values, and finite ones on a constant feature", () => {
  const rows = [
    [2, 7],
    [6, 7],
  ];
  expect(applied(MinMaxScaler(), rows)).toEqual([0, 0, 1, 0]);
  expect(applied(StandardScaler(), rows)).toEqual([-1, 0, 1, 0]);
});

test("a shingle holds the latest rows, oldest first", () => {
  expect(applied(Shingle({ size: 2 }), [1, 2, 3])).toEqual([Number.NaN, 1, 1, 2, 2, 3]);
});

test("a shingle that would exhaust memory is refused", () => {
  expect(() => Shingle({ size: 10_000 }).learn(Array(100).fill(0))).toThrow("the limit is 100000");
});

test("imputing fills gaps", () => {
  const series = [1, null, 2, 9];
  expect([Impute(), Impute({ strategy: "median" }), ForwardFill()].map((each) => applied(each, series)[1])).toEqual([
    4, 2, 1,
  ]);
});

test("one-hot gives each category a column, and an unseen one the last", () => {
  const encoder = OneHot({ columns: ["kind"], maxCategories: 2 }).fit([
    { kind: "a", n: 1 },
    { kind: "b", n: 1 },
  ]);
  expect(["b", "new"].map((kind) => [...encoder.transform({ kind, n: 5 })])).toEqual([
    [0, 1, 0, 5],
    [0, 0, 1, 5],
  ]);
});

test("hashing marks one column per category, always the same", () => {
  const [first, again, other] = ["a", "a", "b"].map((kind) =>
    HashedCategories({ columns: ["kind"], buckets: 1000 })
      .transform({ kind })
      .indexOf(1),
  );
  expect([again === first, other === first, first >= 0]).toEqual([true, false, true]);
});

test("a chain scores the transformed rows and explains by the original columns", () => {
  const chain = Chain({ transforms: [ForwardFill(), Shingle({ size: 2 })], detector: ZScore({ warmUp: 5 }) });
  const { scores } = chain.process(Array.from({ length: 30 }, (_, i) => ({ a: i === 20 ? null : i % 3, b: i % 2 })));
  expect(scores[20]).toBeGreaterThan(0);
  const { shares } = chain.explain({ a: 1, b: 50 });
  expect([shares.length, shares[1] > 0.9]).toEqual([2, true]);
});

test("a transform knows each row's time, alone and in a chain", () => {
  const Rate = defineTransform({
    type: "Rate",
    description: "The change in a unit of time.",
    tags: ["context"],
    options: Type.Object({}),
    create(_options, { features, timeOfRow }) {
      let before = [Number.NaN, Number.NaN];
      return {
        ...sameColumns(features),
        apply: ([value], out) => out.set([(value - before[0]) / (timeOfRow() - before[1])]),
        learn([value]) {
          before = [value, timeOfRow()];
        },
        save: () => null,
      };
    },
  });
  const data = { ...toMatrix([0, 2, 5, 25, 38]), times: Float64Array.of(0, 2, 3, 7, 8) };
  expect(applied(Rate(), data)).toEqual([Number.NaN, 1, 3, 5, 13]);
  expect(Chain({ transforms: [Rate()], detector: ZScore() }).process(data).scores[4]).toBe(5);
});
