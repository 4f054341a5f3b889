import { DAY, InputError, SeededRandom } from "@tsad/core";
import { describe, expect, test } from "vitest";
import { keyOf, madeUpCube, randomRecipe } from "./cubes.support.js";
import { Cube, describeExplanation, explainSlices } from "./index.js";

const keys = (slices) => slices.map(keyOf).sort();

function explainMadeUp(recipe) {
  const columns = madeUpCube(recipe);
  return explainSlices(new Cube(columns), { at: columns.at });
}

const shareOfSeeds = (count, holds) => [...Array(count).keys()].filter(holds).length / count;

/** Five stores of three products, by day. `change` may alter a row, or with null leave it out. */
function shop(change, { days = 5, noise = 0.01 } = {}) {
  const random = new SeededRandom(5);
  const rows = [];
  for (let day = 0; day < days; day++) {
    for (const store of ["s1", "s2", "s3", "s4", "s5"]) {
      for (const product of ["milk", "cake", "tv"]) {
        const row = { day, store, product, last: day === days - 1, units: 1000, visits: 10_000 };
        const changed = change(row);
        if (changed === null) continue;
        Object.assign(row, changed);
        rows.push({ ...row, units: row.units + Math.round(1000 * noise * random.normal()) * Math.sign(row.units) });
      }
    }
  }
  const column = (name) => rows.map((row) => row[name]);
  const columns = {
    times: rows.map(({ day }) => day * DAY),
    dimensions: { store: column("store"), product: column("product") },
    measure: column("units"),
  };
  const at = (days - 1) * DAY;
  return {
    columns,
    sum: (options) => explainSlices(new Cube(columns), { at, ...options }),
    ratio: () => explainSlices(new Cube({ ...columns, per: column("visits") }), { at }),
  };
}

describe("made-up cubes", () => {
  test.each([
    [1, 0.9],
    [2, 0.8],
    [3, 0.75],
  ])("%i planted causes are recovered exactly", (count, least) => {
    const recovers = (seed) => {
      const recipe = randomRecipe(seed, count);
      return keys(explainMadeUp(recipe).causes).join() === keys(recipe.faults).join();
    };
    expect(shareOfSeeds(30, recovers)).toBeGreaterThanOrEqual(least);
  });

  test.each([
    ["plain", {}],
    ["sparse", { volume: 0.5 }],
    ["swaying", { sway: 0.1, swing: 0.1 }],
  ])("no slice is named in 19 of 20 %s cubes that have no cause", (_, change) => {
    const isQuiet = (seed) => explainMadeUp({ ...randomRecipe(seed, 0), ...change }).causes.length === 0;
    expect(shareOfSeeds(60, isQuiet)).toBeGreaterThanOrEqual(0.95);
  });

  test("a deep cause is found among 20,000 leaves", () => {
    const faults = [{ where: { a: "a7", b: "b2", d: "d5", e: "e0" }, factor: 0.1 }];
    const recipe = { seed: 2, sizes: [10, 10, 5, 10, 4], history: 4, kind: "count", volume: 200, faults };
    expect(keys(explainMadeUp(recipe).causes)).toEqual(keys(faults));
  });

  test("two causes in one parent are not taken for the parent", () => {
    const faults = ["b0", "b1"].map((b) => ({ where: { a: "a1", b }, factor: 3 }));
    const recipe = { seed: 3, sizes: [4, 5, 6], history: 4, kind: "amount", volume: 100, faults };
    expect(keys(explainMadeUp(recipe).causes)).toEqual(keys(faults));
  });
});

describe("a sum", () => {
  test("the figures and the sentence are those of hand arithmetic", () => {
    const found = shop(({ last, store }) => last && store === "s3" && { units: 300 }, { noise: 0 }).sum();
    expect(found).toMatchObject({ finding: "slices", value: 12_900, expected: 15_000 });
    expect(found.causes).toEqual([
      { where: { store: "s3" }, change: "level", of: "measure", value: 900, expected: 3000, share: 1 },
    ]);
    expect(describeExplanation(found)).toEqual(["store=s3 accounts for all of the fall: 900 against 3,000 expected."]);
  });

  test.each([
    ["everything", ({ last }) => last && { units: 600 }],
    ["everything", ({ last }) => last && { units: 0 }],
    ["nothing", () => ({})],
  ])("when %s moved, no slice is named", (finding, change) => {
    expect(shop(change).sum()).toMatchObject({ finding, causes: [], alternatives: [] });
  });

  test("a slice that is most of the whole is blamed, and not the rest", () => {
    const usual = (store) => (store === "s1" ? 50_000 : 1000);
    const found = shop(({ last, store }) => ({ units: usual(store) * (last && store === "s1" ? 0.5 : 1) })).sum();
    expect(keys(found.causes)).toEqual(["store=s1"]);
  });

  test("a slice that fell further than everything else is named", () => {
    const found = shop(({ last, store }) => last && { units: store === "s2" ? 100 : 800 }).sum();
    expect(keys(found.causes)).toEqual(["store=s2"]);
  });

  test("a tiny slice that swings wildly does not beat a large one that fell a little", () => {
    const found = shop(
      ({ day, last, store, product }) => {
        if (product === "tv") return { units: store === "s1" ? [1, 9, 0, 3, 30][day] : 2 };
        return last && store === "s4" && { units: 850 };
      },
      { noise: 0.001 },
    ).sum();
    expect(keys(found.causes)).toEqual(["store=s4"]);
  });

  test("slices that appeared and vanished are seen, even if the total stays", () => {
    const found = shop(({ last, store }) => last && store === "s5" && { store: "new" }).sum();
    expect(found.causes.map(({ where, change }) => `${where.store} ${change}`).sort()).toEqual([
      "new appeared",
      "s5 vanished",
    ]);
    expect(found.moved).toBe(false);
  });

  test("a value that is not known is no fall", () => {
    expect(shop(({ last, store }) => last && store === "s1" && { units: Number.NaN }).sum().finding).toBe("nothing");
  });

  test("negative values are amounts like any other", () => {
    const profit = ({ last, store, product }) => ({
      units: (product === "tv" ? -500 : 400) - (last && store === "s2" ? 700 : 0),
    });
    const { causes } = shop(profit).sum();
    expect(keys(causes)).toEqual(["store=s2"]);
    expect(causes[0].value / -1800).toBeCloseTo(1, 1);
    expect(causes[0].expected / 300).toBeCloseTo(1, 0);
  });

  test.each([1e-9, 1e15])("the unit does not matter: %d", (unit) => {
    const { columns } = shop(({ last, product }) => last && product === "cake" && { units: 700 });
    const cube = new Cube({ ...columns, measure: columns.measure.map((value) => value * unit) });
    expect(keys(explainSlices(cube, { at: 4 * DAY }).causes)).toEqual(["product=cake"]);
  });

  test("a slice's own weekly rhythm is no cause", () => {
    const weekly = ({ day, product }) => product === "cake" && day % 7 === 6 && { units: 3000 };
    expect(shop(weekly, { days: 70 }).sum().finding).toBe("nothing");
  });

  test("the model of normal sees only the past, and what it expects is no cause", () => {
    const { sum } = shop(({ last, product }) => last && product === "tv" && { units: 3000 }, { days: 40 });
    const normal = ({ values }) => {
      expect(values.at(-1)).toBeNaN();
      return values.map((value, row) => (row < 39 ? value : values[0] + 10_000));
    };
    expect(keys(sum().causes)).toEqual(["product=tv"]);
    expect(sum({ normal })).toMatchObject({ finding: "nothing", causes: [] });
  });

  test("a fault that fills most of the history is still found", () => {
    const bouts = [1000, 5000, 1000, 3000, 6500, 7000];
    const found = shop(({ day, store }) => store === "s1" && { units: bouts[day] }, { days: 6 }).sum();
    expect(keys(found.causes)).toEqual(["store=s1"]);
    expect(found.causes[0].expected / 3000).toBeCloseTo(1, 1);
  });
});

describe("a ratio", () => {
  test("a change of rate", () => {
    const { causes } = shop(({ last, store }) => last && store === "s2" && { units: 3000 }, { noise: 0 }).ratio();
    expect(causes).toMatchObject([{ where: { store: "s2" }, change: "rate", of: "measure" }]);
    expect([causes[0].value, causes[0].expected, causes[0].share]).toEqual([0.3, 0.1, 1].map((x) => expect.closeTo(x)));
  });

  test("a change of mix, with every rate as it was", () => {
    const found = shop(({ last, product }) => {
      const visits = last && product === "tv" ? 40_000 : 10_000;
      return { visits, units: visits * (product === "tv" ? 0.5 : 0.1) };
    }).ratio();
    expect(found.causes).toMatchObject([
      { where: { product: "tv" }, change: "mix", of: "per", value: 200_000, expected: 50_000 },
    ]);
    expect(found.causes[0].share).toBeCloseTo(1, 1);
  });

  test("more traffic at the usual rate is no cause", () => {
    const found = shop(({ last, store }) => last && store === "s1" && { visits: 50_000, units: 5000 }).ratio();
    expect(found.finding).toBe("nothing");
  });

  test("a new slice with a rate of its own", () => {
    const found = shop(({ last, store }) => store === "s5" && (last ? { units: 6000 } : null)).ratio();
    expect(found.causes).toMatchObject([{ where: { store: "s5" }, change: "appeared" }]);
  });

  test("leaves whose denominator is 0 do no harm", () => {
    const found = shop(({ last, store, product }) =>
      product === "tv" ? { visits: 0, units: 0 } : last && store === "s2" && { units: 3000 },
    ).ratio();
    expect(keys(found.causes)).toEqual(["store=s2"]);
  });
});

test.each([
  [/outside the data/, () => shop(() => ({})).sum({ at: 9 * DAY })],
  [/no step before it/, () => shop(() => ({})).sum({ at: 0 })],
  [/ends before it starts/, () => shop(() => ({})).sum({ until: DAY })],
  [/denominator is 0 at the time/, () => shop(({ last }) => last && { visits: 0 }).ratio()],
  [/denominator -1/, () => shop(({ last }) => last && { visits: -1 }).ratio()],
  [
    /id has another value in every row/,
    () => new Cube({ times: [1, 2, 3], dimensions: { id: [..."abc"] }, measure: [1, 1, 1] }),
  ],
  [/measure has 1 rows/, () => new Cube({ times: [1, 2], dimensions: { id: [..."aa"] }, measure: [1] })],
])("bad input: %s", (message, run) => {
  expect(run).toThrow(message);
  expect(run).toThrow(InputError);
});

test("one small leaf that makes the whole change is named, though single leaves may do anything", () => {
  const random = new SeededRandom(3);
  const rows = Array.from({ length: 11 * 20 }, (_, i) => {
    const [day, leaf] = [Math.floor(i / 20), i % 20];
    const usual = leaf === 7 ? 5 : 12;
    const stalls = day === 10 && leaf === 7 ? 98 : Math.max(0, Math.round(usual + Math.sqrt(usual) * random.normal()));
    return { time: day * DAY, cdn: `c${leaf % 4}`, rate: `r${Math.floor(leaf / 4)}`, stalls };
  });
  const column = (name) => rows.map((row) => row[name]);
  const cube = new Cube({
    times: column("time"),
    dimensions: { cdn: column("cdn"), rate: column("rate") },
    measure: column("stalls"),
    per: rows.map(() => 300),
  });
  expect(explainSlices(cube, { at: 10 * DAY }).causes.map(({ where }) => where)).toEqual([{ cdn: "c3", rate: "r1" }]);
});
