// Opens a stream's state. Version 1 had no model of normal, but kept its latest rows, and the model is fitted to those.
import {
  type Band,
  type Contributions,
  DAY,
  fromColumns,
  HOUR,
  type Matrix,
  MINUTE,
  SECOND,
  type StreamModel,
  type Verdict,
  WEEK,
} from "@tsad/core";
import type { BaselineOptions } from "../baseline/options.js";
import { AutoStreamModel, type AutoStreamState } from "./auto-stream-model.js";

interface FirstVersion {
  columns: {
    origin: number;
    forecast: {
      rows: number;
      recent: Float32Array;
      slotMeans: Float64Array;
      slotCounts: Float64Array;
      lastLook: { row: number; time: number };
    };
  }[];
}

/** The rows of a first version, which wait for the time of the next row to get theirs. */
interface Undated {
  undated: Float64Array[];
  /** The one time that was kept, and how many rows came after the row that had it. */
  anchor: number;
  rowsSince: number;
  /** The first column's mean in each half hour of the day. */
  dayMeans: Float64Array;
}

const ROUND_STEPS = [
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 20, 30].map((count) => count * unit)),
  ...[1, 2, 3, 4, 6, 12].map((count) => count * HOUR),
  DAY,
  WEEK,
];

function migrateStream({ columns }: FirstVersion): Undated {
  const [{ origin, forecast }] = columns;
  const { rows, lastLook, slotMeans, slotCounts } = forecast;
  const count = Math.min(rows, ...columns.map((column) => column.forecast.recent.length));
  const undated = columns.map(({ origin: own, forecast: { recent } }) =>
    // Seven digits are what single precision kept, and rounding to them restores whole numbers.
    new Float64Array(count).map((_, i) => {
      const change = recent[(rows - count + i) % recent.length];
      const value = own + change;
      return Math.abs(value - Math.round(value)) < 1e-7 * Math.abs(change) ? Math.round(value) : value;
    }),
  );
  const dayMeans = slotMeans.map((mean, slot) => (slotCounts[slot] > 0 ? origin + mean : Number.NaN));
  return { undated, anchor: lastLook.time, rowsSince: rows - lastLook.row, dayMeans };
}

function timesAt({ undated: [{ length }], anchor, rowsSince }: Undated, step: number): Float64Array {
  return new Float64Array(length).map((_, i) => anchor + (i - (length - 1) + rowsSince) * step);
}

/** The next row's time gives the step, unless the stream has paused. Then it is the one that fits the day's means best. */
function likeliestStep(state: Undated, next: number): number {
  const implied = (next - state.anchor) / (state.rowsSince + 1);
  const misfit = (step: number): number =>
    timesAt(state, step).reduce((total, time, i) => {
      const usual = state.dayMeans[Math.floor((time / DAY - Math.floor(time / DAY)) * state.dayMeans.length)];
      return total + (Number.isNaN(usual) ? Infinity : Math.abs(state.undated[0][i] - usual));
    }, 0);
  let best = ROUND_STEPS.find((step) => Math.abs(step - implied) < 0.002 * step) ?? implied;
  let least = misfit(best) * (best === implied && !ROUND_STEPS.includes(best) ? 1.01 : 0.9);
  for (const step of ROUND_STEPS.filter((each) => each < implied).reverse()) {
    const own = misfit(step);
    if (own < least && implied < 2 * WEEK) [best, least] = [step, 0.9 * own];
  }
  return best;
}

/** Becomes an ordinary stream at the first row that it learns. */
class MigratedStream implements StreamModel {
  #model: AutoStreamModel | undefined;
  #trial: { time: number; model: AutoStreamModel } | undefined;

  constructor(
    private readonly state: Undated,
    private readonly fresh: () => AutoStreamModel,
  ) {}

  score(row: Float64Array, time: number): number | Verdict {
    return this.#modelAt(time).score(row, time);
  }

  band(into: Band<number>, first: number, cutoff: number, row: Float64Array, time: number): void {
    this.#modelAt(time).band(into, first, cutoff, row, time);
  }

  explain(row: Float64Array, time: number): Contributions {
    return this.#modelAt(time).explain(row, time);
  }

  learn(row: Float64Array, time: number): void {
    this.#model = this.#modelAt(time);
    this.#model.learn(row, time);
  }

  save(): unknown {
    return this.#model?.save() ?? this.state;
  }

  #modelAt(time: number): AutoStreamModel {
    if (this.#model) return this.#model;
    if (this.#trial && Object.is(this.#trial.time, time)) return this.#trial.model;
    const { state } = this;
    const model = this.fresh();
    const times = time > state.anchor ? timesAt(state, likeliestStep(state, time)) : undefined;
    model.preload({ ...fromColumns(state.undated), times });
    this.#trial = { time, model };
    return model;
  }
}

/** Without a state, the stream starts from the `earlier` rows. */
export function openStream(
  options: BaselineOptions,
  features: readonly string[],
  state: unknown,
  earlier?: Matrix,
): StreamModel {
  const fresh = (): AutoStreamModel => new AutoStreamModel(options, features);
  if (state && (state as Undated).undated) return new MigratedStream(state as Undated, fresh);
  if (state) return new AutoStreamModel(options, features, state as AutoStreamState);
  const model = fresh();
  if (earlier) model.preload(earlier);
  return model;
}

/** For a detector's `migrate`: its state with the first version of a stream in `field` brought up to date. */
export function migrateField(state: unknown, field: "model" | "stream"): unknown {
  const own = (state as Record<string, FirstVersion | null | undefined> | null)?.[field];
  return own?.columns ? { ...(state as object), [field]: migrateStream(own) } : state;
}
