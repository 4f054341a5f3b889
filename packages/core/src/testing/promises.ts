import { type Matrix, pickRows, rowOf, sliceRows } from "../data/matrix.js";
import { MISSING } from "../detector/results.js";
import { fitAndScore } from "../detector/whole-series.js";
import { isInputError } from "../errors.js";
import { fromSnapshot, fromSpec } from "../from-spec.js";
import { toSpec } from "../spec/blueprint.js";
import type { OptionSchema } from "../spec/nested.js";
import { argMax, finiteValues, median, quantile, sum } from "../stats/summary.js";
import {
  assert,
  assertSame,
  mapValues,
  PERIOD,
  type Subject,
  scoreNext,
  snapshotText,
  trainAndScore,
  trained,
  waves,
} from "./subject.js";

const WIDTH = 3;
const NEW_ROWS = 8 * PERIOD;
/** A detector that reads context may leave this many rows unscored at each end of a new series. */
const EDGE = 3 * PERIOD;
const SPIKE_ROW = NEW_ROWS / 2;
const JUMP = 12;
const MANY_THREADS = 4;
const THREAD_WIDTH = 8;

const ordinary = ({ rows }: Subject, width = WIDTH): Matrix => waves(rows + NEW_ROWS, width);
const following = ({ rows }: Subject): Matrix => waves(NEW_ROWS, WIDTH, rows);
const trainedOnWaves = (subject: Subject): ReturnType<typeof trained> => trained(subject, waves(subject.rows, WIDTH));

function assertReady({ blueprint }: Subject, scores: Float64Array, what: string): void {
  const detector = blueprint.build();
  const inner = detector.mode === "batch" && detector.readsContext ? scores.subarray(EDGE, -EDGE) : scores;
  const bad = inner.findIndex((score) => !Number.isFinite(score));
  assert(bad < 0, `${what}: a score after warm-up is ${inner[bad]}`);
}

/** A one-sided detector sees only rises or only falls, so one of the two must pass. */
function onEitherSide(check: (subject: Subject, jump: number) => Promise<void>): (subject: Subject) => Promise<void> {
  return (subject) =>
    check(subject, JUMP).catch((onRise: unknown) => check(subject, -JUMP).catch(() => Promise.reject(onRise)));
}

/** Sets `nJobs` wherever the spec has it, nested parts included. */
async function assertSameOnThreads({ blueprint, registry, threadRows }: Subject): Promise<void> {
  const [one, many] = [1, MANY_THREADS].map((nJobs) =>
    JSON.stringify(blueprint.spec, (name, value) => (name === "nJobs" ? nJobs : value)),
  );
  if (one === many) return;
  const data = waves(threadRows, THREAD_WIDTH);
  const scoresOf = async (spec: string): Promise<Float64Array> => {
    const detector = fromSpec(JSON.parse(spec), registry);
    return (await fitAndScore(detector, data, { canWait: true })).scores;
  };
  assertSame(await scoresOf(many), await scoresOf(one), "the number of threads changes the scores");
}

/** The nine promises of every detector, and a check of its declaration. Each throws when broken. */
export const PROMISES = {
  async declaration({ blueprint, registry }: Subject): Promise<void> {
    const { spec, part } = blueprint;
    const copy = fromSpec(JSON.parse(JSON.stringify(spec)), registry);
    assert(JSON.stringify(toSpec(copy)) === JSON.stringify(spec), "the spec changes on a round trip through JSON");
    assert(part.tags?.includes(copy.mode) ?? false, `the tag ${copy.mode} is missing`);
    for (const [name, option] of Object.entries((part.options as OptionSchema).properties ?? {})) {
      assert(Boolean(option.description), `option ${name} has no description`);
      assert(
        option.type !== "integer" || option.maximum !== undefined,
        `option ${name} has no maximum to protect memory`,
      );
    }
  },

  "higher is more anomalous": onEitherSide(async (subject, jump) => {
    const spike = subject.rows + SPIKE_ROW;
    const data = mapValues(ordinary(subject), (value, i) => (Math.floor(i / WIDTH) === spike ? value + jump : value));
    const { scores } = await trainAndScore(subject, data);
    const peak = Math.max(...finiteValues(scores.subarray(SPIKE_ROW, SPIKE_ROW + 3)));
    const before = finiteValues(scores.subarray(0, SPIKE_ROW - PERIOD));
    assert(
      peak > median(before) && peak >= quantile(before, 0.9) && !(scores[SPIKE_ROW] < quantile(before, 0)),
      `a spike scores ${peak}, ordinary rows ${median(before)}`,
    );
  }),

  async "not ready is not normal"(subject: Subject): Promise<void> {
    const fresh = subject.blueprint.build();
    if (fresh.mode === "streaming") {
      const { scores, labels } = fresh.process(waves(subject.rows, WIDTH));
      assert(Number.isNaN(scores[0]), "the very first row has a score");
      assert(
        labels.every((label, row) => (label === MISSING) === Number.isNaN(scores[row])),
        "labels and scores disagree on warm-up",
      );
    }
    const base = ordinary(subject);
    const inputs = {
      "constant data": mapValues(base, () => 7),
      duplicates: mapValues(base, (_, i) => base.values[i % (5 * WIDTH)]),
      "tiny values": mapValues(base, (value) => value * 1e-9),
      "huge values": mapValues(base, (value) => value * 1e15),
      "one feature": ordinary(subject, 1),
    };
    for (const [what, data] of Object.entries(inputs))
      assertReady(subject, (await trainAndScore(subject, data)).scores, what);
  },

  async "a thousand features"(subject: Subject): Promise<void> {
    // A method for one series runs per column, in code that all of them share.
    const data = ordinary(subject, subject.tagged("univariate") ? 10 : 1000);
    const detector = await trained(subject, sliceRows(data, 0, subject.rows));
    const rest = sliceRows(data, subject.rows);
    const { scores } =
      detector.mode === "batch" ? detector.predictNew(rest) : detector.process(sliceRows(rest, 0, PERIOD));
    assertReady(subject, scores, "wide rows");
  },

  async "scoring changes nothing"(subject: Subject): Promise<void> {
    const [detector, twin] = [await trainedOnWaves(subject), await trainedOnWaves(subject)];
    const data = following(subject);
    const expected = twin.mode === "batch" ? twin.predictNew(data) : twin.process(data);
    if (detector.mode === "batch") {
      const before = snapshotText(detector);
      detector.scoreNew(mapValues(data, (value) => value * 100));
      assert(snapshotText(detector) === before, "scoring changed the fitted model");
      const rows = detector.readsContext ? [] : [0, 1, 77, NEW_ROWS - 1];
      const alone = rows.map((row) => detector.scoreNew(sliceRows(data, row, row + 1))[0]);
      assertSame(
        alone,
        rows.map((row) => expected.scores[row]),
        "a row scores differently alone and in a batch",
      );
      return;
    }
    const scores = Array.from({ length: data.rows }, (_, row) => {
      detector.score([100, 100, 100]);
      const score = detector.score(rowOf(data, row));
      detector.learn(rowOf(data, row));
      return score;
    });
    assertSame(scores, expected.scores, "score and learn differ from process");
    assert(snapshotText(detector) === snapshotText(twin), "scoring changed the state");
  },

  async "exact arithmetic"(subject: Subject): Promise<void> {
    // On this grid, adding 2^30 and scaling by a power of two are exact, so any difference is the method's own.
    const data = mapValues(ordinary(subject), (value) => Math.round(value * 2 ** 20) / 2 ** 20);
    const changes = [
      ["shift-invariant", "a shift", (value: number) => value + 2 ** 30],
      ["scale-invariant", "scaling down", (value: number) => value * 2 ** -30],
      ["scale-invariant", "scaling up", (value: number) => value * 2 ** 50],
    ] as const;
    const { scores } = await trainAndScore(subject, data);
    for (const [tag, what, change] of changes) {
      if (!subject.tagged(tag)) continue;
      assertSame(
        (await trainAndScore(subject, mapValues(data, change))).scores,
        scores,
        `${what} changes the scores`,
        1e-4,
      );
    }
  },

  async "missing values and wrong widths"(subject: Subject): Promise<void> {
    const [detector, twin] = [await trainedOnWaves(subject), await trainedOnWaves(subject)];
    const before = snapshotText(detector);
    const refusal = await Promise.resolve()
      .then(() => scoreNext(detector, waves(NEW_ROWS, WIDTH + 1)))
      .catch((error: unknown) => error);
    assert(isInputError(refusal), "a row of the wrong width is not refused with an InputError");
    assert(snapshotText(detector) === before, "a refused row changed the state");
    const data = following(subject);
    const without = (cells: number): Matrix =>
      mapValues(data, (value, i) => (i >= SPIKE_ROW * WIDTH && i < SPIKE_ROW * WIDTH + cells ? Number.NaN : value));
    const isPartial =
      subject.tagged("partial") ||
      (subject.tagged("univariate") && (detector.mode === "streaming" || detector.readsContext));
    if (isPartial) {
      const rest = scoreNext(await trainedOnWaves(subject), without(1)).scores[SPIKE_ROW];
      assert(Number.isFinite(rest), "a missing value cost the row's other values their score");
    }
    // A wrapper judges the other values if what it wraps does.
    const { scores, labels } = scoreNext(detector, without(isPartial || subject.tagged("accepts-missing") ? WIDTH : 1));
    assert(Number.isNaN(scores[SPIKE_ROW]) && labels[SPIKE_ROW] === MISSING, "a row with a missing value was scored");
    if (detector.mode === "batch" && detector.readsContext) return;
    const others = [...scores.keys()].filter((row) => row !== SPIKE_ROW);
    assertSame(
      others.map((row) => scores[row]),
      scoreNext(twin, pickRows(data, others)).scores,
      "a missing value changed other rows",
    );
    assert(detector.mode === "batch" || detector.missingRows === 1, "the missing row was not counted");
  },

  async deterministic(subject: Subject): Promise<void> {
    await assertSameOnThreads(subject);
    const data = ordinary(subject);
    const whole = await trainAndScore(subject, data);
    const detector = subject.blueprint.build();
    if (detector.mode === "batch") {
      assertSame((await trainAndScore(subject, data)).scores, whole.scores, "two runs differ");
      return;
    }
    const blocks = Array.from({ length: Math.ceil(data.rows / 7) }, (_, block) =>
      detector.process(sliceRows(data, 7 * block, 7 * block + 7)),
    );
    assertSame(
      blocks.flatMap((block) => [...block.scores]).slice(subject.rows),
      whole.scores,
      "block size changes the scores",
    );
    assertSame(
      blocks.flatMap((block) => [...block.labels]).slice(subject.rows),
      whole.labels,
      "block size changes the labels",
    );
  },

  async resumable(subject: Subject): Promise<void> {
    const streams = subject.blueprint.build().mode === "streaming";
    for (const stop of streams ? [3, subject.rows >> 1, subject.rows + 1] : [subject.rows]) {
      const data = ordinary(subject);
      const detector = await trained(subject, sliceRows(data, 0, stop));
      const restored = fromSnapshot(JSON.parse(snapshotText(detector)), subject.registry);
      const [expected, actual] = [detector, restored].map((each) => scoreNext(each, sliceRows(data, stop)));
      assertSame(actual.scores, expected.scores, `scores differ after a restore at row ${stop}`);
      assertSame(actual.labels, expected.labels, `labels differ after a restore at row ${stop}`);
      assert(snapshotText(restored) === snapshotText(detector), `state differs after a restore at row ${stop}`);
    }
  },

  async bounded(subject: Subject): Promise<void> {
    const detector = subject.blueprint.build();
    if (detector.mode === "batch") return;
    const lap = Math.max(subject.rows, 1200);
    const sizes = [0, 1, 2, 3, 4, 5].map((index) => {
      detector.process(waves(lap, 2, index * lap));
      return snapshotText(detector).length;
    });
    assert(sizes[5] < 1.5 * Math.max(sizes[0], sizes[1]) + 2000, `the snapshot grows: ${sizes.join(", ")} bytes`);
  },

  explainable: onEitherSide(async (subject, jump) => {
    const detector = await trainedOnWaves(subject);
    const data = mapValues(following(subject), (value, i) => (i === SPIKE_ROW * WIDTH + 1 ? value + jump : value));
    if (detector.mode === "streaming") detector.process(sliceRows(data, 0, SPIKE_ROW));
    const before = snapshotText(detector);
    const explanation =
      detector.mode === "batch"
        ? detector.predictNew(data).explain(SPIKE_ROW)
        : detector.explain(rowOf(data, SPIKE_ROW));
    const shares = explanation?.shares ?? [];
    assertSame([shares.length, sum(shares)], [WIDTH, 1], "there must be one share per feature, adding up to 1", 1e-9);
    assert(argMax(shares) === 1, `the feature that jumped is not most to blame: ${[...shares].join(", ")}`);
    assert(snapshotText(detector) === before, "explaining changed the state");
  }),
};

export type PromiseName = keyof typeof PROMISES;

/** Why a promise has nothing to test in this detector, if it has not. */
export function notApplicable(promise: PromiseName, { blueprint, tagged }: Subject): string | undefined {
  if (promise === "exact arithmetic" && !tagged("shift-invariant") && !tagged("scale-invariant"))
    return "Not applicable: it claims no invariance to shift or scale.";
  if (promise === "bounded" && blueprint.build().mode === "batch") return "Not applicable: it learns no stream.";
  return undefined;
}
