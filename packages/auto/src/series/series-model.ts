import {
  argMax,
  type BatchModel,
  type Contributions,
  columnOf,
  createMatrix,
  type Matrix,
  type ModelScores,
  type StreamModel,
  sliceRows,
} from "@tsad/core";
import type { Period } from "@tsad/kernels";
import { findRelations, type Relation, residualsOf } from "../relations.js";
import { Watch, type WatchState } from "../stream/watch.js";
import type { Diagnosis } from "./diagnosis.js";
import type { Judgement } from "./events.js";
import { LONGEST_PART, SeriesJudge } from "./judge.js";

export interface SeriesState {
  kind: "series";
  /** The last of the training rows, and their times. */
  values: Float64Array;
  times?: Float64Array;
  relations: Relation[];
}

export interface SeriesOptions {
  cutoff: number;
  nJobs: number;
  features: readonly string[];
}

/** One column, or what is left of it by a relation. */
interface Channel {
  column: number;
  relation?: Relation;
  judge: SeriesJudge;
}

type Finding = Diagnosis & { channel: Channel };

/** More channels make more chance peaks, so each must clear a bar that is higher by this power of their number. */
const CROWDING = 0.06;
/** A relation counts a little less, so that a column that jumps is blamed before those that it drags along. */
const RELATION_SHARE = 0.9;
const ROWS_TO_WARM = 6000;

function signalOf(data: Matrix, { column, relation }: Omit<Channel, "judge">): Float64Array {
  return relation ? residualsOf(data, relation) : columnOf(data, column);
}

export class SeriesModel implements BatchModel<SeriesState> {
  readonly #channels: Channel[];
  readonly #crowding: number;

  constructor(
    private readonly training: Matrix,
    readonly relations: Relation[],
    private readonly options: SeriesOptions,
  ) {
    const own = options.features.map((_, column): Omit<Channel, "judge"> => ({ column }));
    const all = [...own, ...relations.map((relation) => ({ column: relation.column, relation }))];
    this.#crowding = all.length ** CROWDING;
    this.#channels = all.map((channel) => {
      const cutoff = (options.cutoff * this.#crowding) / (channel.relation ? RELATION_SHARE : 1);
      const effort = channel.relation ? 0 : 1 / own.length;
      return {
        ...channel,
        judge: new SeriesJudge(signalOf(training, channel), { cutoff, effort, nJobs: options.nJobs }),
      };
    });
  }

  static fit(data: Matrix, options: SeriesOptions): SeriesModel {
    return new SeriesModel(
      { ...data, values: data.values.slice(), times: data.times?.slice() },
      findRelations(data),
      options,
    );
  }

  static restore({ values, times, relations }: SeriesState, options: SeriesOptions): SeriesModel {
    const width = options.features.length;
    return new SeriesModel({ ...createMatrix(values.length / width, width, values), times }, relations, options);
  }

  /** Each column's periods, shortest first. */
  get periods(): Period[][] {
    return this.#channels.filter(({ relation }) => !relation).map(({ judge }) => judge.habits.periods);
  }

  scoreTraining(progress: (done: number) => void): ModelScores {
    return this.#combine(this.training, ({ judge }, index) =>
      judge.judgeOwn((done) => progress((index + done) / this.#channels.length)),
    );
  }

  score(data: Matrix): ModelScores {
    return this.#combine(data, (channel) => channel.judge.judgeNew(signalOf(data, channel)));
  }

  /** A live stream is watched as by AutoStream, which first learns the end of the training rows. */
  follow(state?: unknown): StreamModel {
    const watch = new Watch(this.options, (state ?? undefined) as WatchState | undefined);
    if (!state) watch.learnAll(sliceRows(this.training, Math.max(0, this.training.rows - ROWS_TO_WARM)));
    return watch;
  }

  save(): SeriesState {
    const { values, times } = sliceRows(this.training, Math.max(0, this.training.rows - LONGEST_PART));
    return { kind: "series", values, times, relations: this.relations };
  }

  #combine(data: Matrix, judge: (channel: Channel, index: number) => Judgement): ModelScores {
    const scores = new Float64Array(data.rows);
    const byColumn = this.options.features.map(() => new Float32Array(data.rows));
    const findings: Finding[] = [];
    /** For each row, one more than the number of the finding that accounts for it. */
    const owners = new Int32Array(data.rows);
    const claims = new Float32Array(data.rows);
    for (const [index, channel] of this.#channels.entries()) {
      const judgement = judge(channel, index);
      const share = (channel.relation ? RELATION_SHARE : 1) / this.#crowding;
      const own = byColumn[channel.column];
      for (let row = 0; row < data.rows; row++) {
        scores[row] = Math.max(scores[row], share * judgement.scores[row]);
        own[row] = Math.max(own[row], (channel.relation ? 0.5 : 1) * share * judgement.scores[row]);
      }
      for (const event of judgement.events) {
        const owned = owners.subarray(event.start, event.end);
        if (channel.relation && owned.filter(Boolean).length > owned.length / 2) continue;
        findings.push({ ...event, channel });
        for (let row = event.start; row < event.end; row++) {
          const claim = channel.relation ? 1e-6 * judgement.scores[row] : judgement.scores[row];
          if (owners[row] === 0 || claim > claims[row]) [owners[row], claims[row]] = [findings.length, claim];
        }
      }
    }
    return {
      scores,
      labels: new Int8Array(data.rows).map((_, row) => Number(owners[row] > 0)),
      thresholds: new Float64Array(data.rows).fill(this.options.cutoff),
      explain: (row) =>
        this.#explain(
          data,
          row,
          byColumn.map((column) => column[row] ** 4),
          findings[owners[row] - 1],
        ),
    };
  }

  #explain(data: Matrix, row: number, shares: number[], finding: Finding | undefined): Contributions {
    if (!finding) return shares;
    const { column, relation } = finding.channel;
    if (argMax(shares) !== column) shares[column] = 1.01 * Math.max(...shares) + 1e-9;
    const expected = finding.expected[row - finding.start];
    if (!relation) return { shares, reason: finding.reason, expected };
    const [excess] = residualsOf(sliceRows(data, row, row + 1), relation);
    const reason = `broken relation with ${this.options.features[relation.partner]}`;
    return { shares, reason, expected: data.values[row * data.width + column] - excess + expected };
  }
}
