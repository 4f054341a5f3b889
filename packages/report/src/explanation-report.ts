import { formatNumber, formatTime } from "./format.js";
import { renderPage, type Section, type TableSection } from "./page.js";
import { extent } from "./svg/frame.js";
import { type Line, plotLines } from "./svg/lines.js";

/** A series around the time that was explained. */
export interface ExplainedChart {
  title: string;
  values: Float64Array;
  /** For one step of the period. */
  expected?: number;
}

export interface ExplainedPeriod {
  title: string;
  sentences: readonly string[];
  table?: TableSection;
  /** The charts' times, ascending, and the first and last step of the period among them. */
  times: Float64Array;
  first: number;
  last: number;
  /** They are drawn two in a row, such as a slice and the rest. */
  charts: readonly ExplainedChart[];
}

const STEPS_BEFORE = 60;
const STEPS_AFTER = 20;

function chartOf({ times, first, last }: ExplainedPeriod, chart: ExplainedChart, dated: boolean): string {
  const from = Math.max(0, first - STEPS_BEFORE - (last - first));
  const to = Math.min(times.length, last + 1 + STEPS_AFTER);
  const stepsOf = (start: number, end: number): number[] =>
    Array.from({ length: end - start }, (_, i) => start + i - first);
  const studied = stepsOf(first, last + 1);
  const lines: Line[] = [
    { x: stepsOf(from, to), y: chart.values.subarray(from, to) },
    { x: studied, y: chart.values.subarray(first, last + 1), name: "explained", style: "dots", colour: 1 },
  ];
  const { expected } = chart;
  if (expected !== undefined)
    lines.push({ x: studied, y: studied.map(() => expected), name: "expected", style: "dots", colour: 2 });
  // An axis from 0 lets the eye compare the size of a change in one chart with that in its neighbour.
  const [low, high] = extent([[0], ...lines.map(({ y }) => y)]);
  const margin = 0.05 * (high - low);
  return plotLines(lines, {
    title: chart.title,
    xLabel: `steps from ${dated ? formatTime(times[first]) : formatNumber(times[first] / 1000, 12)}`,
    xLim: [from - first - 1, to - first],
    yLim: [low - margin, high + margin],
    width: 560,
    height: 260,
  });
}

/** A page with each period's sentences, table and charts. `dated` says whether the times are instants. */
export function explanationReport(title: string, periods: readonly ExplainedPeriod[], dated: boolean): string {
  const sections = periods.map(
    (period): Section => ({
      title: period.title,
      notes: period.sentences,
      table: period.table,
      figures: period.charts.map((chart) => chartOf(period, chart, dated)),
    }),
  );
  return renderPage({ title, sections: sections.length > 0 ? sections : [{ notes: ["No events to explain."] }] });
}
