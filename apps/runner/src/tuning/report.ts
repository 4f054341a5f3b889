import { formatNumber, plotLines, type Section } from "@tsad/report";
import type { Study, Trial } from "@tsad/tune";

const BEST_SHOWN = 20;

export const showValue = (value: unknown): string =>
  typeof value === "number" ? formatNumber(value) : typeof value === "string" ? value : JSON.stringify(value);

export function describeTrial({ number, state, values = [], params, error }: Trial, { targets }: Study): string {
  const result =
    state === "complete" ? targets.map(({ name }, i) => `${name} ${formatNumber(values[i])}`).join(", ") : state;
  const chosen = Object.entries(params).map(([name, value]) => `${name}=${showValue(value)}`);
  return `Trial ${number}: ${result} (${chosen.join(", ")})${error ? `: ${error}` : ""}`;
}

export function tally({ trials }: Study): string {
  const counts = ["complete", "pruned", "failed"].map(
    (state) => `${trials.filter((trial) => trial.state === state).length} ${state}`,
  );
  return `${trials.length} trials: ${counts.join(", ")}.`;
}

function historyPlot(complete: Trial[], { targets }: Study, index: number): string {
  const { name, direction } = targets[index];
  const x = complete.map(({ number }) => number);
  const y = complete.map(({ values = [] }) => values[index]);
  const soFar = [...y];
  for (let i = 1; i < y.length; i++) soFar[i] = (direction === "minimize" ? Math.min : Math.max)(soFar[i - 1], y[i]);
  return plotLines(
    [
      { x, y, style: "dots", name: "trial" },
      { x, y: soFar, name: "best so far" },
    ],
    { title: name, xLabel: "trial" },
  );
}

function slicePlots(complete: Trial[], { space, targets }: Study): string[] {
  const y = complete.map(({ values = [] }) => values[0]);
  return Object.entries(space).map(([name, axis]) => {
    const values = complete.map(({ params }) => params[name]);
    const options = { title: name, yLabel: targets[0].name };
    if (axis.type !== "categorical") {
      const x = values.map((value) => (axis.log ? Math.log10(value as number) : (value as number)));
      return plotLines([{ x, y, style: "dots" }], { ...options, xLabel: axis.log ? "log₁₀ of the value" : "value" });
    }
    const lines = axis.choices.map(showValue).map((choice) => ({
      x: complete.map(({ number }) => number),
      y: y.map((value, i) => (showValue(values[i]) === choice ? value : Number.NaN)),
      style: "dots" as const,
      name: choice,
    }));
    return plotLines(lines, { ...options, xLabel: "trial" });
  });
}

/** The part of a report that any study has. */
export function studySections(study: Study): Section[] {
  const { trials, targets, space, front } = study;
  const complete = trials.filter(({ state }) => state === "complete");
  const sign = targets[0].direction === "minimize" ? 1 : -1;
  const others = complete
    .filter((trial) => !front.includes(trial))
    .sort((a, b) => sign * ((a.values?.[0] ?? 0) - (b.values?.[0] ?? 0)));
  const rowOf = ({ number, values = [], params, seconds = 0 }: Trial): string[] =>
    [number, ...values, ...Object.values(params), seconds].map(showValue);
  const pair = (list: Trial[], name: string) => ({
    x: list.map(({ values = [] }) => values[0]),
    y: list.map(({ values = [] }) => values[1]),
    style: "dots" as const,
    name,
  });
  const tradeOff =
    targets.length > 1
      ? [
          plotLines([pair(others, "beaten"), pair(front, "not beaten")], {
            title: "Trade-off",
            xLabel: targets[0].name,
            yLabel: targets[1].name,
          }),
        ]
      : [];
  const failures = trials.filter(({ state }) => state === "failed").slice(0, BEST_SHOWN);
  return [
    {
      title: "The search",
      notes: [tally(study)],
      figures: [...targets.map((_, i) => historyPlot(complete, study, i)), ...tradeOff],
    },
    {
      title: "The best trials",
      table: {
        headings: ["trial", ...targets.map(({ name }) => name), ...Object.keys(space), "seconds"],
        rows: [...front, ...others].slice(0, BEST_SHOWN).map(rowOf),
      },
    },
    { title: "Each option", figures: slicePlots(complete, study) },
    ...(failures.length > 0
      ? [{ title: "Failed trials", notes: failures.map((trial) => describeTrial(trial, study)) }]
      : []),
  ];
}
