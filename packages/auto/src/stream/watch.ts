import {
  argMax,
  type Contributions,
  isComplete,
  type Matrix,
  NORMAL,
  OUTLIER,
  rowOf,
  type StreamModel,
  type Verdict,
} from "@tsad/core";
import { type ColumnState, ColumnWatch, freshColumn } from "./column-watch.js";
import { isTimeToRelate, learnRelations, type RelationState, RelationWatch } from "./relation-watch.js";
import { SETTINGS } from "./settings.js";

export interface WatchState {
  rows: number;
  columns: ColumnState[];
  relations: RelationState[];
  /** The blend that opened the incident or last raised it, and the row at which it did. */
  peak: number;
  peakRow: number;
  /** The last row with evidence enough for an alarm. */
  loudRow: number;
}

export interface WatchOptions {
  cutoff: number;
  features: readonly string[];
}

const WARM_UP = 50;
/** An incident lasts this many rows after its last evidence. Within it, only a far stronger jump raises an alarm. */
const QUIET_ROWS = 130;
const SHORTEST_PAUSE = 20;
/** More channels make more chance peaks, so each must clear a bar that is higher by this power of their number. */
const CROWDING = 0.08;
/** A relation counts a little less, so that a column that jumps is blamed before those that it drags along. */
const RELATION_SHARE = 0.9;

/** Watches all columns and their closest relations, and raises one alarm for each incident. */
export class Watch implements StreamModel<WatchState> {
  readonly #state: WatchState;
  readonly #columns: ColumnWatch[];
  #relations: RelationWatch[] = [];
  #channels: ColumnWatch[] = [];
  /** The row and time that the channels last assessed, so that scoring and then learning costs one search. */
  readonly #assessed: Float64Array;
  /** The highest among the channels, for that row. */
  readonly #highest = { blend: 0, jump: 0, slow: 0 };

  constructor(
    private readonly options: WatchOptions,
    state?: WatchState,
  ) {
    const width = options.features.length;
    const share = 2 ** -Math.min(3, Math.ceil(Math.log2(width)));
    const columns = (): ColumnState[] => Array.from({ length: width }, () => freshColumn(share));
    this.#state = state ?? { rows: 0, columns: columns(), relations: [], peak: 0, peakRow: 0, loudRow: -Infinity };
    this.#columns = this.#state.columns.map((column) => new ColumnWatch(column));
    this.#assessed = new Float64Array(width + 1).fill(Number.NaN);
    this.#openRelations();
  }

  score(row: Float64Array, time: number): number | Verdict {
    const { rows, loudRow } = this.#state;
    if (rows < WARM_UP) return Number.NaN;
    const { blend, jump, slow } = this.#assess(row, time);
    const { cutoff } = this.options;
    const peak = this.#openPeak();
    const isEcho = peak > 0 && blend <= SETTINGS.rise * peak;
    const escalates = jump >= cutoff && !isEcho && peak > 0 && rows - loudRow > SHORTEST_PAUSE;
    const alarms = escalates || (Math.max(jump, slow) >= cutoff && rows - loudRow > QUIET_ROWS);
    const score = isEcho ? blend / (blend + SETTINGS.opens) : blend / SETTINGS.opens;
    return { score: alarms ? Math.max(1, score) : score, threshold: 1, label: alarms ? OUTLIER : NORMAL };
  }

  learn(row: Float64Array, time: number): void {
    const state = this.#state;
    const { blend, jump, slow } = this.#assess(row, time);
    if (state.rows >= WARM_UP) {
      if (blend > Math.max(SETTINGS.opens, SETTINGS.rise * this.#openPeak()))
        [state.peak, state.peakRow] = [blend, state.rows];
      // A slow change that follows an alarm is its wake, and must not hide the next jump.
      const isQuiet = state.rows - state.loudRow > QUIET_ROWS;
      if (jump >= this.options.cutoff || (slow >= this.options.cutoff && isQuiet)) state.loudRow = state.rows;
    }
    for (let i = 0; i < this.#channels.length; i++) this.#channels[i].accept(i < row.length ? time : Number.NaN);
    this.#assessed[0] = Number.NaN;
    if (!isTimeToRelate(++state.rows, row.length)) return;
    state.relations = learnRelations(state.columns);
    this.#openRelations();
  }

  learnAll(data: Matrix): void {
    for (let i = 0; i < data.rows; i++) {
      if (isComplete(rowOf(data, i))) this.learn(rowOf(data, i), data.times?.[i] ?? Number.NaN);
    }
  }

  explain(row: Float64Array, time: number): Contributions {
    this.#assess(row, time);
    const evidence = this.#channels.map(({ jump, slow }) => Math.max(jump, slow));
    const shares = evidence.slice(0, row.length).map((value) => value * value);
    const top = argMax(evidence);
    if (top < row.length || Math.max(...shares) >= this.options.cutoff ** 2) {
      return { shares, ...this.#columns[argMax(shares)].describe() };
    }
    const related = this.#relations[top - row.length];
    const { column, partner } = related.state.relation;
    shares[column] = evidence[top] ** 2;
    const expected = row[column] - related.residualOf(row) + related.watch.describe().expected;
    return { shares, expected, reason: `broken relation with ${this.options.features[partner]}` };
  }

  save(): WatchState {
    return this.#state;
  }

  #openRelations(): void {
    this.#relations = this.#state.relations.map((relation) => new RelationWatch(relation));
    this.#channels = [...this.#columns, ...this.#relations.map(({ watch }) => watch)];
  }

  #openPeak(): number {
    const { rows, peak, peakRow } = this.#state;
    return rows - peakRow > SETTINGS.coolDown ? 0 : peak;
  }

  #assess(row: Float64Array, time: number): Record<"blend" | "jump" | "slow", number> {
    const highest = this.#highest;
    let isKnown = Object.is(time, this.#assessed[row.length]);
    for (let j = 0; j < row.length && isKnown; j++) isKnown = row[j] === this.#assessed[j];
    if (isKnown) return highest;
    highest.blend = highest.jump = highest.slow = 0;
    const crowding = this.#channels.length ** CROWDING;
    for (let i = 0; i < this.#channels.length; i++) {
      const channel = this.#channels[i];
      if (i < row.length) channel.assess(row[i], time);
      else channel.assess(this.#relations[i - row.length].residualOf(row), Number.NaN);
      const share = (i < row.length ? 1 : RELATION_SHARE) / crowding;
      highest.blend = Math.max(highest.blend, share * channel.blend);
      highest.jump = Math.max(highest.jump, share * channel.jump);
      highest.slow = Math.max(highest.slow, share * channel.slow);
    }
    this.#assessed.set(row);
    this.#assessed[row.length] = time;
    return highest;
  }
}
