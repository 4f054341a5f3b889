// An explanation in its three forms: JSON, text for the terminal, and a section of the report.
import { columnOf, lowerBound, type Matrix } from "@tsad/core";
import {
  type Cause,
  type Cube,
  describeExplanation,
  type ExplainOptions,
  explainSlices,
  formatAmount,
  type Origin,
  rankOrigins,
  sliceName,
} from "@tsad/explain";
import type { ExplainedChart, ExplainedPeriod } from "@tsad/report";
import { timeText } from "./periods.js";
import type { Subject } from "./subject.js";

export interface Answer extends Omit<ExplainedPeriod, "charts" | "table"> {
  json: object;
  /** What was found, so that two events with one explanation can be told. Empty if nothing was. */
  culprits: string[];
  table?: { headings: string[]; rows: string[][] };
  charts(): ExplainedChart[];
}

const LISTED_ALTERNATIVES = 3;
const LISTED_SERIES = 8;
const DRAWN_SERIES = 4;

function momentOf(time: number, { dated }: Subject): string | number {
  return dated ? new Date(time).toISOString() : time / 1000;
}

function placeOf(at: number, until: number, subject: Subject): Pick<Answer, "title" | "times" | "first" | "last"> {
  const { times } = subject;
  const stepAt = (time: number): number => {
    const next = lowerBound(times, time);
    return times[next] === time ? next : next - 1;
  };
  const [first, last] = [at, until].map(stepAt);
  const title = [...new Set([first, last])].map((step) => timeText(times[step], subject)).join(" to ");
  return { title, times, first, last };
}

function explainCube(subject: Subject & { cube: Cube }, period: ExplainOptions): Answer {
  const { cube, measure, per } = subject;
  const { at, until, ...explanation } = explainSlices(cube, period);
  const { causes, alternatives, finding } = explanation;
  const place = placeOf(at, until, subject);
  const name = per ? `${measure} per ${per}` : measure;
  const rowOf = (role: string, cause: Cause): string[] => [
    role,
    sliceName(cause),
    cause.of === "per" ? `${cause.change} (${per})` : cause.change,
    formatAmount(cause.value),
    formatAmount(cause.expected),
    `${Math.round(100 * cause.share)}%`,
  ];
  const rows = [
    ...causes.map((cause) => rowOf("cause", cause)),
    ...alternatives.slice(0, LISTED_ALTERNATIVES).map((cause) => rowOf("or", cause)),
    ["total", name, "", formatAmount(explanation.value), formatAmount(explanation.expected), ""],
  ];
  const chartsOf = ({ where, of, expected }: Pick<Cause, "where" | "of" | "expected">): ExplainedChart[] => {
    const { slice, rest } = cube.trace(where, of);
    const what = of === "per" ? per : name;
    const steps = per && of === "measure" ? 1 : place.last - place.first + 1;
    return [
      { title: `${sliceName({ where }) || "the total"}: ${what}`, values: slice, expected: expected / steps },
      { title: `the rest: ${what}`, values: rest },
    ];
  };
  return {
    ...place,
    json: { at: momentOf(at, subject), until: momentOf(until, subject), ...explanation },
    culprits: finding === "everything" ? [finding] : causes.map(sliceName),
    sentences: describeExplanation(explanation),
    table: causes.length > 0 ? { headings: ["", "slice", "change", "value", "expected", "share"], rows } : undefined,
    charts: () =>
      causes.length > 0
        ? causes.flatMap(chartsOf)
        : chartsOf({ where: {}, of: "measure", expected: explanation.expected }).slice(0, 1),
  };
}

function explainColumns(subject: Subject & { series: Matrix }, period: ExplainOptions): Answer {
  const { finding, series } = rankOrigins(subject.series, period);
  const departed = series.filter((origin): origin is Origin & { onset: number } => origin.onset !== null);
  const place = placeOf(period.at, period.until ?? period.at, subject);
  const [top] = departed;
  const sentence = top
    ? `${top.name} is the likeliest origin: ${formatAmount(top.value)} against ${formatAmount(top.expected)} expected, from ${timeText(top.onset, subject)}. ${departed.length} of ${series.length} series left their usual range.`
    : "Nothing stands out: no series left its usual range.";
  const rows = departed
    .slice(0, LISTED_SERIES)
    .map(({ name, onset, value, expected, score }) => [
      name,
      timeText(onset, subject),
      ...[value, expected, score].map(formatAmount),
    ]);
  const [at, until] = [place.first, place.last].map((step) => momentOf(subject.times[step], subject));
  const listed = series.map(({ onset, ...rest }) => ({
    ...rest,
    onset: onset === null ? null : momentOf(onset, subject),
  }));
  return {
    ...place,
    json: { at, until, finding, series: listed },
    culprits: top ? [top.name] : [],
    sentences: [sentence],
    table: top && { headings: ["series", "onset", "value", "expected", "score"], rows },
    charts: () =>
      departed.slice(0, DRAWN_SERIES).map(({ name, expected }) => ({
        title: name,
        values: columnOf(subject.series, subject.series.names?.indexOf(name) ?? 0),
        expected,
      })),
  };
}

export function answerFor(subject: Subject, period: ExplainOptions): Answer {
  return subject.cube ? explainCube(subject, period) : explainColumns(subject, period);
}
