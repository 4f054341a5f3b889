import { grown, InputError, type StreamModel, suggest, Type } from "@tsad/core";
import { Ranges, type RangesState } from "./ranges.js";

/** Counts of points in cells. Points arrive with each feature's usual range mapped to 0 to 1. */
export interface Grid {
  /** Where the caller writes the point to visit. */
  readonly point: Float64Array;
  /** The point's score against what has been counted. With `learns`, the point is then counted too. */
  visit(learns: boolean): number;
  /** Forgets all counts. `eachPoint` writes, in turn, the points that are about to be counted afresh. */
  reset(eachPoint: (take: () => void) => void): void;
  endWindow(): void;
  /** Left out by a grid whose counts follow from the last two windows. */
  save?(): unknown;
}

export interface GridState {
  ranges: RangesState;
  previous: Float64Array;
  current: Float64Array;
  grid?: unknown;
}

const bounds = (description: string): Type.TOptional<Type.TArray<Type.TNumber>> =>
  Type.Optional(Type.Array(Type.Number(), { description }));

export const limitOptions = {
  featureMins: bounds("Each feature's least value. Without limits, the ranges follow the data."),
  featureMaxes: bounds("Each feature's greatest value."),
  limits: Type.Optional(
    Type.Record(Type.String(), Type.Array(Type.Number(), { minItems: 2, maxItems: 2 }), {
      description: "The least and greatest value of some features, by name.",
    }),
  ),
};

type Limits = Type.Static<Type.TObject<typeof limitOptions>>;

export function checkLimits({ featureMins = [], featureMaxes = [], limits = {} }: Limits): string | undefined {
  if (featureMins.length !== featureMaxes.length) return "featureMins and featureMaxes must be equally long.";
  const pairs = [...featureMins.map((low, j) => [low, featureMaxes[j]]), ...Object.values(limits)];
  return pairs.some(([low, high]) => low > high) ? "a lower limit lies above its upper limit." : undefined;
}

export function rangesOf(chosen: Limits, features: readonly string[], state?: GridState): Ranges {
  const { featureMins, featureMaxes = [], limits = {} } = chosen;
  const ranges = new Ranges(features.length, state?.ranges);
  if (featureMins && featureMins.length !== features.length) {
    throw new InputError(`featureMins has ${featureMins.length} values for ${features.length} features.`);
  }
  for (const [j, low] of featureMins?.entries() ?? []) ranges.fix(j, low, featureMaxes[j]);
  for (const [name, [low, high]] of Object.entries(limits)) {
    if (!features.includes(name))
      throw new InputError(`limits: there is no column "${name}".${suggest(name, features)}`);
    ranges.fix(features.indexOf(name), low, high);
  }
  return ranges;
}

/**
 * Runs a grid over a stream in windows. The first window gives the features' ranges. When a later one leaves them, the
 * grid is laid anew and that window is counted again, so data may be on any scale and may drift.
 */
export class GridModel implements StreamModel<GridState> {
  readonly #capacity: number;
  #previous: Float64Array;
  #current: Float64Array;
  #filled: number;

  constructor(
    private readonly grid: Grid,
    private readonly ranges: Ranges,
    windowSize: number,
    state?: GridState,
  ) {
    this.#capacity = windowSize * grid.point.length;
    this.#previous = state?.previous ?? new Float64Array(0);
    this.#current = state?.current ?? new Float64Array(0);
    this.#filled = this.#current.length;
    if (!this.#ready || grid.save) return;
    this.#count(this.#previous);
    grid.endWindow();
    this.#count(this.#current);
  }

  get #ready(): boolean {
    return this.#previous.length > 0;
  }

  score(row: Float64Array): number {
    return this.#ready ? this.#visit(row, 0, false) : Number.NaN;
  }

  learn(row: Float64Array): void {
    this.step(row);
  }

  step(row: Float64Array): number {
    const score = this.#ready ? this.#visit(row, 0, true) : Number.NaN;
    const filled = this.#filled;
    if (filled === this.#current.length) {
      this.#current = grown(this.#current, Math.min(this.#capacity, 2 * filled + 8 * row.length));
    }
    const current = this.#current;
    for (let j = 0; j < row.length; j++) current[filled + j] = row[j];
    this.#filled += row.length;
    if (this.#filled === this.#capacity) this.#endWindow();
    return score;
  }

  save(): GridState {
    const current = this.#current.slice(0, this.#filled);
    return { ranges: this.ranges.state, previous: this.#previous, current, grid: this.grid.save?.() };
  }

  #visit(values: Float64Array, from: number, learns: boolean): number {
    this.ranges.place(values, from, this.grid.point);
    return this.grid.visit(learns);
  }

  #endWindow(): void {
    const rows = this.#current;
    if (this.ranges.follow(rows) || !this.#ready) {
      this.grid.reset((take) => {
        for (let at = 0; at < rows.length; at += this.grid.point.length) {
          this.ranges.place(rows, at, this.grid.point);
          take();
        }
      });
      this.#count(rows);
    }
    this.grid.endWindow();
    this.#current = this.#previous;
    this.#previous = rows;
    this.#filled = 0;
  }

  #count(rows: Float64Array): void {
    for (let at = 0; at < rows.length; at += this.grid.point.length) this.#visit(rows, at, true);
  }
}
