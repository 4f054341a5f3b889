import { defineBatchDetector, type Fitted, type Static, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { isSeries } from "./input-kind.js";
import { cutoffAt, sensitivityOption } from "./sensitivity.js";
import { SeriesModel, type SeriesOptions } from "./series/series-model.js";
import { TableModel } from "./table.js";

const options = Type.Object({
  sensitivity: sensitivityOption(),
  input: Type.Enum(["auto", "series", "table"], {
    default: "auto",
    description: "Whether the order of the rows matters. By default it does if they have times or move smoothly.",
  }),
  nJobs: jobsOption(),
});

const MOST_NAMED = 4;

function settingsOf({ sensitivity, nJobs }: Static<typeof options>, features: readonly string[]): SeriesOptions {
  return { cutoff: cutoffAt(sensitivity), nJobs, features };
}

function listed(items: readonly string[]): string {
  const more = items.length > MOST_NAMED ? ` and ${items.length - MOST_NAMED} more` : "";
  return items.slice(0, MOST_NAMED).join(", ") + more;
}

function describe({ periods, relations }: SeriesModel, features: readonly string[]): string {
  const lengths = periods.map((own) => own.map(({ rows }) => rows).join(" and "));
  const cycles = [...new Set(lengths)].filter(Boolean).map((length) => {
    const columns = features.filter((_, j) => lengths[j] === length);
    return `${length} rows${columns.length < features.length ? ` (${listed(columns)})` : ""}`;
  });
  const subject = features.length === 1 ? "one series" : `${features.length} series`;
  const related =
    relations.length > 0
      ? ` It also checks these against the other columns: ${listed(relations.map(({ column }) => features[column]))}.`
      : "";
  return `Auto reads ${subject} and finds ${cycles.length === 0 ? "no period" : `a period of ${listed(cycles)}`}.${related}`;
}

/**
 * A series is compared with itself at window lengths from 1 to 1,024 rows, and the views whose peaks stand out most are
 * trusted most. Time is linear in the rows and in the columns. docs/quality.md has the method and its limits.
 */
export const Auto = defineBatchDetector({
  type: "Auto",
  description:
    "Needs no settings: works out whether it has series or a table, finds periods, and says what kind each event is.",
  tags: ["multivariate", "context", "explains"],
  options,
  threshold: () => undefined,
  fit(data, chosen, { features, notice, progress }): Fitted<SeriesModel | TableModel> {
    const settings = settingsOf(chosen, features);
    if (chosen.input === "table" || (chosen.input === "auto" && !isSeries(data))) {
      notice(
        "Auto reads a table whose row order means nothing, and compares each row with its neighbours. Set input=series if the order matters.",
      );
      return { model: TableModel.fit(data, settings) };
    }
    const model = SeriesModel.fit(data, settings);
    notice(describe(model, features));
    return { model, training: model.scoreTraining(progress) };
  },
  restore: (state, chosen, { features }) =>
    state.kind === "table"
      ? new TableModel(state, settingsOf(chosen, features))
      : SeriesModel.restore(state, settingsOf(chosen, features)),
});
