// A method for one series, given several columns, runs once on each. A row takes its highest score, and a
// missing value costs only its own column.
import { allOf, andThen } from "../awaitable.js";
import { isComplete, type Matrix, pickColumns } from "../data/matrix.js";
import { argMax } from "../stats/summary.js";
import { BAND_FIELDS, type Band, bandOf, buildBand, unknownRowBand } from "./band.js";
import {
  asModelScores,
  type BatchMethod,
  type BatchModel,
  type Contributions,
  type ModelContext,
  type ModelScores,
  type StreamModel,
  scoreOf,
  stepModel,
  type Verdict,
} from "./models.js";
import { NORMAL, OUTLIER } from "./results.js";

export function columnContext<Context extends ModelContext<unknown>>(context: Context, column: number): Context {
  const features = [context.features[column]];
  return {
    ...context,
    width: 1,
    features,
    state: (context.state as unknown[] | undefined)?.[column],
    build: (blueprint, saved, names = features) => context.build(blueprint, saved, names),
  };
}

/** Squared scores, so that the column that fired stands out from the others' noise. */
function blame(scores: ArrayLike<number>, details: Contributions | undefined): Contributions {
  const shares = Array.from(scores, (score) => (score > 0 ? score * score : 0));
  return details && "shares" in details ? { ...details, shares } : shares;
}

export class PerColumnStream<Model extends StreamModel> implements StreamModel<unknown[]> {
  readonly #cell = new Float64Array(1);

  readonly band: StreamModel["band"];

  constructor(readonly columns: readonly Model[]) {
    if (!columns[0].band) return;
    this.band = (into, first, cutoff, row, time) => {
      for (let j = 0; j < row.length; j++) columns[j].band?.(into, first + j, cutoff, this.#only(row[j]), time);
    };
  }

  score(row: Float64Array, time: number): number | Verdict {
    return this.#highest(row, time, false);
  }

  step(row: Float64Array, time: number): number | Verdict {
    return this.#highest(row, time, true);
  }

  learn(row: Float64Array, time: number): void {
    for (let j = 0; j < row.length; j++) if (Number.isFinite(row[j])) this.columns[j].learn(this.#only(row[j]), time);
  }

  explain(row: Float64Array, time: number): Contributions {
    const scores = this.columns.map((model, j) =>
      Number.isFinite(row[j]) ? scoreOf(model.score(this.#only(row[j]), time)) : Number.NaN,
    );
    const top = Math.max(0, argMax(scores));
    return blame(scores, this.columns[top].explain?.(this.#only(row[top]), time));
  }

  save(): unknown[] {
    return this.columns.map((model) => model.save());
  }

  #only(value: number): Float64Array {
    this.#cell[0] = value;
    return this.#cell;
  }

  #highest(row: Float64Array, time: number, learns: boolean): number | Verdict {
    let best: number | Verdict = Number.NaN;
    let flagged = false;
    let band: Band<number> | undefined;
    for (let j = 0; j < row.length; j++) {
      if (!Number.isFinite(row[j])) continue;
      const cell = this.#only(row[j]);
      const result = learns ? stepModel(this.columns[j], cell, time) : this.columns[j].score(cell, time);
      flagged ||= typeof result !== "number" && result.label === OUTLIER;
      if (typeof result !== "number" && result.expected) {
        band ??= unknownRowBand(row.length);
        for (const field of BAND_FIELDS) band[field][j] = result[field]?.[0] ?? Number.NaN;
      }
      if (Number.isNaN(scoreOf(best)) || scoreOf(result) > scoreOf(best)) best = result;
    }
    if (typeof best === "number") return best;
    return flagged ? { ...best, ...band, label: OUTLIER } : { ...best, ...band };
  }
}

/** Only a method that reads a series gets missing values, as NaN. What it says of those rows is dropped. */
function ownScores(result: Float64Array | ModelScores, { values }: Matrix): ModelScores {
  const own = asModelScores(result);
  if (isComplete(values)) return own;
  const scores = own.scores.map((score, row) => (Number.isFinite(values[row]) ? score : Number.NaN));
  return { ...own, scores, labels: own.labels?.map((label, row) => (Number.isFinite(values[row]) ? label : NORMAL)) };
}

function columnsOf(data: Matrix): Matrix[] {
  return Array.from({ length: data.width }, (_, j) => {
    const column = pickColumns(data, [j]);
    if (isComplete(column.values)) return column;
    return { ...column, values: column.values.map((value) => (Number.isFinite(value) ? value : Number.NaN)) };
  });
}

function highestOf(results: ModelScores[], names: readonly string[]): ModelScores {
  const scores = results[0].scores.slice();
  const labels = results[0].labels?.slice();
  const thresholds = results[0].thresholds?.slice();
  for (const result of results.slice(1)) {
    for (let row = 0; row < scores.length; row++) {
      if (labels && result.labels) labels[row] = Math.max(labels[row], result.labels[row]);
      if (Number.isNaN(scores[row]) || result.scores[row] > scores[row]) {
        scores[row] = result.scores[row];
        if (thresholds && result.thresholds) thresholds[row] = result.thresholds[row];
      }
    }
  }
  const extras = results.flatMap((result, j) =>
    Object.entries(result.extras ?? {}).map(([name, values]) => [`${name}_${names[j]}`, values] as const),
  );
  const explain = (row: number): Contributions => {
    const ofRow = results.map((result) => result.scores[row]);
    return blame(ofRow, results[argMax(ofRow)]?.explain?.(row));
  };
  const bandAt = (cutoff: number | undefined): Band => {
    const bands = results.map((result) => result.bandAt?.(cutoff) ?? bandOf(result));
    return buildBand((field) => bands.flatMap((band) => band?.[field] ?? []));
  };
  const hasBand = results.every((result) => result.bandAt ?? result.expected);
  return {
    scores,
    labels,
    thresholds,
    extras: Object.fromEntries(extras),
    explain,
    bandAt: hasBand ? bandAt : undefined,
  };
}

export class PerColumnBatch<Model extends BatchModel> implements BatchModel<unknown[]> {
  constructor(
    readonly columns: readonly Model[],
    private readonly names: readonly string[],
  ) {}

  score(data: Matrix): ModelScores {
    return highestOf(
      columnsOf(data).map((column, j) => ownScores(this.columns[j].score(column), column)),
      this.names,
    );
  }

  follow(state?: unknown): StreamModel | undefined {
    const streams = this.columns.map((model, j) => model.follow?.((state as unknown[] | undefined)?.[j]));
    return streams.every((stream) => stream !== undefined) ? new PerColumnStream(streams) : undefined;
  }

  save(): unknown[] {
    return this.columns.map((model) => model.save());
  }
}

export function perColumnMethod<Options>(method: BatchMethod<Options>): BatchMethod<Options> {
  return {
    fit(data, options, context) {
      const columns = columnsOf(data);
      return andThen(
        allOf(columns.map((column, j) => method.fit(column, options, columnContext(context, j)))),
        (fits) => ({
          model: new PerColumnBatch(
            fits.map((fit) => fit.model),
            context.features,
          ),
          training: highestOf(
            fits.map((fit, j) => ownScores(fit.training ?? fit.model.score(columns[j]), columns[j])),
            context.features,
          ),
        }),
      );
    },
    restore: (state, options, context) =>
      new PerColumnBatch(
        (state as unknown[]).map((column, j) => method.restore(column, options, columnContext(context, j))),
        context.features,
      ),
  };
}
