import type { AnomalyEvent, Band, Matrix, Scored } from "@tsad/core";
import { Envelope, type Points } from "./envelope.js";
import { positionOf } from "./event-table.js";
import type { SeriesView, Span } from "./series-view.js";
import { brokenAt, changesOf, gapsIn, pointsToDraw, toExactTrace, toTrace } from "./trace.js";

const EXACT_POINTS = 2 ** 20;
const MOST_FEATURES = 8;
const MOST_SPANS = 2000;

export interface RecordedRows {
  data: Matrix;
  scored: Pick<Scored, "scores" | "thresholds">;
  /** Where the detector gives one: the band, and the features that it is of. */
  band?: Band & { features: readonly string[] };
  /** The row of the input, and the ground truth, of each row here. */
  rowAt?(index: number): number;
  truthAt?(index: number): number;
}

/** Gathers one series, block by block, for its charts. */
export class SeriesRecorder {
  readonly #features = new Map<string, Envelope>();
  readonly #score = new Envelope(EXACT_POINTS);
  readonly #threshold = new Envelope(1024);
  readonly #truth: Span[] = [];
  #inTruth = false;
  #hasBand = false;

  constructor(private readonly dated: boolean) {}

  /** Its size in traces of 12 bytes a point. A feature takes 20, and its band 12 more. */
  get traceCount(): number {
    return 1 + Math.ceil((Math.min(MOST_FEATURES, this.#features.size) * (this.#hasBand ? 32 : 20)) / 12);
  }

  add({ data, scored, band, rowAt = (index) => index, truthAt }: RecordedRows): void {
    const { rows, width, values, times, names } = data;
    this.#hasBand ||= band !== undefined;
    const features = Array.from({ length: width }, (_, j) => names?.[j] ?? `x${j}`);
    const envelopes = features.map((name) => this.#feature(name, width));
    const bands = features.map((name) => {
      const j = band?.features.indexOf(name) ?? -1;
      return band && j >= 0 ? [band.expected[j], band.lower[j], band.upper[j]] : undefined;
    });
    for (let i = 0; i < rows; i++) {
      const x = positionOf({ row: rowAt(i), time: times?.[i] ?? Number.NaN }, this.dated);
      for (let j = 0; j < width; j++) envelopes[j].add(x, values[i * width + j], bands[j], i);
      this.#score.add(x, scored.scores[i]);
      this.#threshold.add(x, scored.thresholds[i]);
      const isTrue = truthAt?.(i) === 1;
      if (isTrue && this.#inTruth) this.#truth[this.#truth.length - 1][1] = x;
      else if (isTrue && this.#truth.length < MOST_SPANS) this.#truth.push([x, x]);
      this.#inTruth = isTrue && this.#truth.length < MOST_SPANS;
    }
  }

  /** `events` come strongest first. The features most to blame for them are shown. */
  view(events: readonly AnomalyEvent[], pointsPerTrace: number): SeriesView {
    const spans = events.map(({ start, end }): Span => [positionOf(start, this.dated), positionOf(end, this.dated)]);
    const ranked = new Set([...events.flatMap(({ blame }) => blame[0]?.feature ?? []), ...this.#features.keys()]);
    const shown = [...ranked].filter((name) => this.#features.has(name)).slice(0, MOST_FEATURES);
    const scores = this.#score.points;
    const gaps = this.dated ? gapsIn(scores).slice(0, pointsPerTrace >> 3) : [];
    const drawn = (points: Points): Points => brokenAt(pointsToDraw(points, pointsPerTrace, spans), gaps);
    return {
      dated: this.dated,
      features: [...this.#features].flatMap(([name, envelope]) =>
        shown.includes(name) ? toExactTrace(name, drawn(envelope.points)) : [],
      ),
      score: toTrace("score", drawn(scores)),
      threshold: toTrace("threshold", changesOf(pointsToDraw(this.#threshold.points, Math.min(1024, pointsPerTrace)))),
      events: spans,
      truth: this.#truth,
    };
  }

  #feature(name: string, width: number): Envelope {
    const capacity = width > MOST_FEATURES ? EXACT_POINTS / 32 : EXACT_POINTS;
    const envelope = this.#features.get(name) ?? new Envelope(capacity, this.#hasBand ? 3 : 0);
    this.#features.set(name, envelope);
    return envelope;
  }
}
