import { defineBatchDetector, type Fitted, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { baselineOptions, checkZone, cutoffAt } from "./baseline/options.js";
import type { FittedColumn } from "./baseline/review.js";
import { isSeries } from "./input-kind.js";
import { SeriesModel } from "./series/series-model.js";
import { migrateField } from "./stream/migration.js";
import { TableModel } from "./table.js";

const { sensitivity, ...seasonOptions } = baselineOptions.properties;

const options = Type.Object({
  sensitivity,
  input: Type.Enum(["auto", "series", "table"], {
    default: "auto",
    description: "Whether the order of the rows matters. By default it does if they have times or move smoothly.",
  }),
  nJobs: jobsOption(),
  ...seasonOptions,
});

const MOST_NAMED = 4;

function listed(items: readonly string[]): string {
  const more = items.length > MOST_NAMED ? ` and ${items.length - MOST_NAMED} more` : "";
  return items.slice(0, MOST_NAMED).join(", ") + more;
}

function traitsOf(column: FittedColumn | null): string[] {
  if (!column) return [];
  const { seasons, step, isCounter } = column.model;
  const cycles = seasons.map(({ kind, length }) =>
    kind === "period" ? `a period of ${Math.round(length / step)} rows` : `a season by ${kind}`,
  );
  return isCounter ? ["a running total", ...cycles] : cycles;
}

function describe({ columns, relations }: SeriesModel, features: readonly string[]): string {
  const traits = features.map((_, j) => traitsOf(columns[j]));
  const found = [...new Set(traits.flat())].map((trait) => {
    const names = features.filter((_, j) => traits[j].includes(trait));
    return names.length < features.length ? `${trait} (${listed(names)})` : trait;
  });
  const subject = features.length === 1 ? "one series" : `${features.length} series`;
  const related = listed(relations.map(({ column }) => features[column]));
  const also = related && ` It also checks these against the other columns: ${related}.`;
  return `Auto reads ${subject} and finds ${listed(found) || "no season"}.${also}`;
}

/**
 * `Baseline`, which also compares each stretch with the others at lengths from 1 to 1,024 rows, and checks columns against
 * each other. Rows with no order are read as a table. O(n). docs/defaults.md has the method and its limits.
 *
 * @example
 * const { training } = Auto().fit(values);
 * findEvents(training); // [{ start, end, score, … }]
 */
export const Auto = defineBatchDetector({
  type: "Auto",
  description:
    "Needs no settings: works out whether it has series or a table, says what each value should be, and what kind each event is.",
  tags: ["multivariate", "context", "explains", "accepts-missing", "partial"],
  outputs: ["band", "reason", "gaps"],
  options,
  check: checkZone,
  version: 2,
  migrate: (state) => migrateField(state, "stream"),
  threshold: () => undefined,
  readsTimes: true,
  fit(data, chosen, { features, notice, progress }): Fitted<SeriesModel | TableModel> {
    if (chosen.input === "table" || (chosen.input === "auto" && !isSeries(data))) {
      notice(
        "Auto reads a table whose row order means nothing, and compares each row with its neighbours. Set input=series if the order matters.",
      );
      return { model: TableModel.fit(data, { cutoff: cutoffAt(chosen.sensitivity), nJobs: chosen.nJobs }) };
    }
    const model = SeriesModel.fit(data, { ...chosen, features });
    const training = model.scoreTraining(progress);
    notice(describe(model, features));
    return { model, training };
  },
  restore: (state, chosen, { features }) =>
    state.kind === "table"
      ? new TableModel(state, { cutoff: cutoffAt(chosen.sensitivity), nJobs: chosen.nJobs })
      : SeriesModel.restore(state, { ...chosen, features }),
});
