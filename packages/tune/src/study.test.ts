import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { corePlugin, createRegistry, fromSpec, median } from "@tsad/core";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  applyParams,
  GridSampler,
  HyperbandPruner,
  MedianPruner,
  PatientPruner,
  PercentilePruner,
  PRUNED,
  parseSpace,
  RandomSampler,
  Study,
  SuccessiveHalvingPruner,
  spaceOfSpec,
  ThresholdPruner,
} from "./index.js";

const unit = { low: 0, high: 1 };

describe("spaces", () => {
  test("draws keep to ranges, steps and log scales", async () => {
    const space = {
      rate: { low: 1e-6, high: 1, log: true },
      order: { PARAM_SPACE: "int", LOW: 0, HIGH: 7, STEP: 3, LOG: false },
      share: { low: 0.1, high: 0.3, step: 0.1 },
      kind: { PARAM_SPACE: "categorical", CATEGORY_SET: ["a", { type: "b" }] },
    };
    const { trials } = await new Study({ space, sampler: RandomSampler() }).run(() => 0, { trials: 300 });
    const drawn = (name) => trials.map(({ params }) => params[name]);
    expect([...new Set(drawn("order"))].sort()).toEqual([0, 3, 6]);
    expect([...new Set(drawn("share"))].sort()).toEqual([0.1, 0.2, 0.3]);
    expect(new Set(drawn("kind")).size).toBe(2);
    expect(Math.log10(median(drawn("rate")))).toBeCloseTo(-3, 0);
  });

  test.each([
    [{ low: 2, high: 1 }, /above high/],
    [{ low: 0, high: 1, log: true }, /above 0/],
    [{ low: 1, high: 2, log: true, step: 0.5 }, /cannot have a step/],
    [{ type: "int", low: 0.5, high: 2 }, /whole numbers/],
    [{ low: 0, hihg: 1 }, /Did you mean "high"/],
    [[], /at least one choice/],
  ])("%j is refused", (x, message) => expect(() => parseSpace({ x })).toThrow(message));

  const registry = createRegistry(corePlugin);

  test("default ranges come from the schemas, through nested parts", () => {
    const space = spaceOfSpec({ type: "Chain", config: { detector: "ZScore" } }, registry);
    expect(space).toEqual({ "detector.windowSize": { type: "int", low: 250, high: 4000, log: true, step: 1 } });
    const spec = applyParams(
      { type: "Chain", config: { detector: "ZScore" } },
      { "detector.windowSize": 300 },
      registry,
    );
    expect(spec.config.detector.config.windowSize).toBe(300);
    expect(fromSpec(spec, registry).mode).toBe("streaming");
  });

  test("a space must fit the detector", () => {
    expect(() => spaceOfSpec({ type: "ZScore" }, registry, { windowSize: { low: -5, high: 5 } })).toThrow(
      /does not fit/,
    );
    expect(() => spaceOfSpec({ type: "ZScore" }, registry, { windowSise: "auto" })).toThrow(
      /Did you mean "windowSize"/,
    );
  });
});

test("the grid tries each cell once and ends", async () => {
  const space = { n: { type: "int", low: 1, high: 3 }, kind: ["a", "b"], x: unit };
  const { trials } = await new Study({ space, sampler: GridSampler({ points: 3 }) }).run(() => 0, { trials: 100 });
  expect([trials.length, new Set(trials.map(({ params }) => JSON.stringify(params))).size]).toEqual([18, 18]);
});

test("TPE is well ahead of random search on a mixed space", async () => {
  const space = { x: unit, y: unit, n: { type: "int", low: 1, high: 1000, log: true }, kind: ["a", "b", "c", "d"] };
  const loss = ({ params: { x, y, n, kind } }) =>
    (x - 0.3) ** 2 + (y - 0.8) ** 2 + Math.log10(n / 30) ** 2 + (kind === "c" ? 0 : 0.2);
  const typical = async (sampler) => {
    const studies = await Promise.all(
      [0, 1, 2, 3, 4, 5, 6].map((seed) => new Study({ space, sampler, seed }).run(loss, { trials: 70 })),
    );
    return median(studies.map(({ best }) => best.values[0]));
  };
  expect(await typical(undefined)).toBeLessThan((await typical(RandomSampler())) / 4);
});

test("with two targets the front is exactly the unbeaten trials, and the best is a compromise", async () => {
  const targets = [
    { name: "cost", direction: "minimize" },
    { name: "gain", direction: "maximize" },
  ];
  const study = await new Study({ space: { x: unit, waste: unit }, targets }).run(
    ({ params: { x, waste } }) => [x + waste, x - waste],
    { trials: 60 },
  );
  const beats = ({ values: a }, { values: b }) => a[0] <= b[0] && a[1] >= b[1] && (a[0] < b[0] || a[1] > b[1]);
  expect(new Set(study.front)).toEqual(
    new Set(study.trials.filter((trial) => !study.trials.some((other) => beats(other, trial)))),
  );
  expect(Math.abs(study.best.params.x - 0.5)).toBeLessThan(0.2);
});

describe("pruners", () => {
  const target = { name: "loss", direction: "minimize" };
  const done = [1, 2, 3, 4, 5].map((loss, number) => ({
    number,
    state: "complete",
    reports: [
      [1, loss],
      [2, loss],
    ],
  }));
  const at = (...reports) => ({ number: 9, state: "running", reports });

  test("the median and a percentile, by hand", () => {
    const verdicts = (pruner, direction = "minimize") =>
      [1.5, 2.5, 3.5].map((loss) => pruner.shouldPrune(at([1, loss]), done, { ...target, direction }));
    expect(verdicts(MedianPruner())).toEqual([false, false, true]);
    expect(verdicts(MedianPruner(), "maximize")).toEqual([true, true, false]);
    expect(verdicts(PercentilePruner({ percentile: 25 }))).toEqual([false, true, true]);
    expect(verdicts(MedianPruner({ n_warmup_steps: 2 }))).toEqual([false, false, false]);
    expect(verdicts(MedianPruner({ n_startup_trials: 6 }))).toEqual([false, false, false]);
    expect(MedianPruner().shouldPrune(at([1, 9], [3, 9]), done, target)).toBe(false);
  });

  test("bounds, patience and rungs, by hand", () => {
    const verdicts = (pruner, ...trials) =>
      trials.map((values) => pruner.shouldPrune(at(...values.map((value, i) => [i + 1, value])), done, target));
    expect(verdicts(ThresholdPruner({ lower: 0, upper: 2 }), [-1], [1], [3], [Number.NaN])).toEqual([
      true,
      false,
      true,
      true,
    ]);
    expect(verdicts(ThresholdPruner({ upper: 2, n_warmup_steps: 2 }), [3], [3, 3])).toEqual([false, true]);
    expect(verdicts(PatientPruner({ patience: 1 }), [1, 2], [1, 2, 3], [1, 2, 0.5])).toEqual([false, true, false]);
    expect(verdicts(PatientPruner({ patience: 1, min_delta: 1 }), [1, 2, 3])).toEqual([false]);
    expect(verdicts(PatientPruner({ patience: 0, wrapped_pruner: MedianPruner() }), [1, 2], [4, 5])).toEqual([
      false,
      true,
    ]);
    // Of six trials at the first rung, the best two pass.
    expect(verdicts(SuccessiveHalvingPruner({ reduction_factor: 3 }), [0.5], [1.5], [2.5])).toEqual([
      false,
      false,
      true,
    ]);
  });

  test.each([MedianPruner, HyperbandPruner, SuccessiveHalvingPruner])(
    "$type saves most of the work and keeps the best trial",
    async (pruner) => {
      let steps = 0;
      const study = await new Study({ space: { x: unit }, sampler: RandomSampler(), pruner: pruner() }).run(
        ({ params: { x } }, report) => {
          for (let step = 1; step <= 27; step++, steps++) if (report(step, x + 0.01 / step) && step < 27) return PRUNED;
          return x;
        },
        { trials: 80 },
      );
      expect(steps).toBeLessThan((80 * 27) / 2);
      expect(study.best.params.x).toBe(Math.min(...study.trials.map(({ params }) => params.x)));
    },
  );
});

test("a failing trial is recorded, and trials overlap", async () => {
  let [running, most] = [0, 0];
  const objective = async ({ number }) => {
    most = Math.max(most, ++running);
    await Promise.resolve();
    running--;
    if (number === 1) throw new Error("broken");
    return number === 2 ? Number.NaN : 1;
  };
  const { trials } = await new Study({ space: { x: unit } }).run(objective, { trials: 5, parallel: 3 });
  expect([most, ...trials.map(({ state, error }) => error ?? state)]).toEqual([
    3,
    "complete",
    "broken",
    "value is NaN.",
    "complete",
    "complete",
  ]);
});

describe("on disk", () => {
  function studyPath() {
    const folder = mkdtempSync(join(tmpdir(), "tsad-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    return join(folder, "study.jsonl");
  }
  const loss = ({ params }) => (params.x - 0.4) ** 2;
  const paramsOf = ({ trials }) => trials.map(({ params, state }) => [params, state]);

  test("a study cut off within a trial and within a line goes on as an unbroken one", async () => {
    const path = studyPath();
    const whole = await new Study({ space: { x: unit }, path }).run(loss, { trials: 20 });
    writeFileSync(path, `${readFileSync(path, "utf8").split("\n").slice(0, 26).join("\n")}\n{"number":12,"par`);
    const resumed = new Study({ space: { x: unit }, path });
    expect(resumed.trials.at(-1)).toMatchObject({ number: 12, state: "running" });
    expect(paramsOf(await resumed.run(loss, { trials: 20 }))).toEqual(paramsOf(whole));
    expect(paramsOf(new Study({ space: { x: unit }, path }))).toEqual(paramsOf(whole));
  });

  test("a trial that ends the process again and again is given up", () => {
    const path = studyPath();
    new Study({ space: { x: unit }, path }).close();
    appendFileSync(path, '{"number":0,"params":{"x":0.5},"state":"running","reports":[]}\n'.repeat(3));
    expect(new Study({ space: { x: unit }, path }).trials[0].state).toBe("failed");
  });

  test("a file that is no study is refused, and left as it is", () => {
    const path = studyPath();
    writeFileSync(path, "notes");
    expect(() => new Study({ space: { x: unit }, path })).toThrow(/is not a study/);
    expect(readFileSync(path, "utf8")).toBe("notes");
  });

  test("another space, or a study in use, is refused", () => {
    const path = studyPath();
    new Study({ space: { x: unit }, path }).close();
    expect(() => new Study({ space: { y: unit }, path })).toThrow(/another space/);
    writeFileSync(`${path}.lock`, String(process.ppid));
    expect(() => new Study({ space: { x: unit }, path })).toThrow(/is using/);
  });
});
