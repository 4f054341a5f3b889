import Type, { type Static } from "typebox";
import { NORMAL, OUTLIER } from "../detector/results.js";
import type { SeriesPart, Stage } from "../pipeline/contracts.js";
import { definePart } from "../spec/define.js";
import { argMax, sum } from "../stats/summary.js";
import { ruleOptions } from "./options.js";

const { direction, minChange, detectionDirection, minDevFromExpected, minRelDevFromExpected } = ruleOptions.properties;
const options = Type.Object({ direction, minChange, detectionDirection, minDevFromExpected, minRelDevFromExpected });

type Options = Static<typeof options>;
type Test = (value: number, expected: number) => boolean;

const DIRECTIONS = { above_expected: "up", below_expected: "down", both: "both" } as const;

/** A departure must pass each limit that is given. */
function testOf(given: Options): Test {
  const wanted = given.direction ?? DIRECTIONS[given.detectionDirection ?? "both"];
  const percents = [given.minRelDevFromExpected ?? 0].flat().map((percent) => `${percent}%`);
  const limits = [[given.minChange ?? 0].flat(), [given.minDevFromExpected ?? 0].flat(), percents];
  return (value, expected) => {
    const isUp = value > expected;
    if (wanted !== "both" && (value === expected || isUp !== (wanted === "up"))) return false;
    return limits.every(([down, up = down]) => {
      const limit = isUp ? up : down;
      const least = typeof limit === "number" ? limit : (Number.parseFloat(limit) / 100) * Math.abs(expected);
      return Math.abs(value - expected) >= least;
    });
  };
}

/** The features that pass the test, among those outside their bands, or else the one most to blame. */
function featuresThatMatter({ data, features, scored }: SeriesPart, row: number, matters: Test): number[] {
  const { expected = [], lower = [], upper = [] } = scored;
  const valueAt = (j: number): number => {
    const column = data.names?.indexOf(features[j]) ?? j;
    return data.values[row * data.width + (column < 0 ? j : column)];
  };
  const outside = [...expected.keys()].filter((j) => valueAt(j) < lower[j][row] || valueAt(j) > upper[j][row]);
  if (outside.length > 0) return outside.filter((j) => matters(valueAt(j), expected[j][row]));
  const explanation = scored.explain(row);
  const blamed = explanation ? argMax(explanation.shares) : 0;
  const own = expected[blamed]?.[row] ?? Number.NaN;
  const centre = Number.isNaN(own) ? (explanation?.expected ?? own) : own;
  // With nothing to hold it against, a flag is not dropped.
  return Number.isNaN(centre) || matters(valueAt(blamed), centre) ? [blamed] : [];
}

function judge(part: SeriesPart, matters: Test): SeriesPart {
  const { scored } = part;
  if (!scored.labels.includes(OUTLIER)) return part;
  const labels = scored.labels.map((label, row) =>
    label === OUTLIER && featuresThatMatter(part, row, matters).length === 0 ? NORMAL : label,
  );
  const explain: typeof scored.explain = (row) => {
    const whole = scored.explain(row);
    if (!whole || labels[row] !== OUTLIER) return whole;
    const kept = featuresThatMatter(part, row, matters);
    if (kept.includes(argMax(whole.shares))) return whole;
    // The feature most to blame does not matter, so the event is told of those that do.
    const shares = whole.shares.map((share, j) => (kept.includes(j) ? share + Number.MIN_VALUE : 0));
    const total = sum(shares);
    return { shares: shares.map((share) => share / total) };
  };
  return { ...part, scored: { ...scored, labels, explain } };
}

/**
 * Drops the flags of rows that depart on the wrong side, or by too little. Scores and bands stay as they are.
 *
 * @example
 * await runPipeline(feed, detectors, writers, { stages: [Departures({ direction: "down", minChange: "5%" })] });
 */
export const Departures = definePart({
  type: "Departures",
  kind: "stage",
  description: "Drops the flags of rows that depart from their expected value on the wrong side, or by too little.",
  options,
  check: (given) =>
    given.direction && given.detectionDirection
      ? "direction is given twice under different names. Keep one."
      : undefined,
  create(given): Stage {
    const matters = testOf(given);
    return { open: () => ({ judge: (part) => judge(part, matters) }) };
  },
});
