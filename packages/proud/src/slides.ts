import { completeRows, concatRows, InputError, isComplete, type Matrix, pickRows } from "@tsad/core";
import type { PointBlock } from "./messages.js";
import type { Plan } from "./plan.js";

/** The points of one slide, before they are dealt to partitions. */
export interface WholeSlide {
  end: number;
  ids: Float64Array;
  data: Matrix;
}

export interface Tallies {
  /** All points that the source gave. */
  points: number;
  /** Those dropped because their slide had closed. */
  late: number;
  /** Those dropped because a value or the time was missing. */
  missing: number;
}

export interface CutterState extends Tallies {
  width: number;
  watermark: number;
  /** Pieces of the slides that are still open, by their end. */
  open: Map<number, WholeSlide[]>;
  /** The end of the last slide that was given out, and of the last that had points. */
  lastEnd: number;
  lastFilled: number;
}

/** Beyond this, whole milliseconds are not exact. */
const MAX_TIME = 2 ** 52;

function joined(end: number, pieces: WholeSlide[], width: number): WholeSlide {
  if (pieces.length === 1) return pieces[0];
  const data =
    pieces.length > 0 ? concatRows(pieces.map((piece) => piece.data)) : { rows: 0, width, values: new Float64Array(0) };
  const ids = new Float64Array(data.rows);
  pieces.reduce((at, piece) => {
    ids.set(piece.ids, at);
    return at + piece.ids.length;
  }, 0);
  return { end, ids, data: { rows: data.rows, width, values: data.values } };
}

/**
 * Cuts a stream into slides by event time. The watermark is the latest time so far less the allowed lateness. A slide
 * closes when the watermark reaches its end, and a point for a closed slide is late: it is dropped and counted.
 */
export class SlideCutter {
  readonly state: CutterState;

  constructor(
    private readonly plan: Plan,
    state?: CutterState,
  ) {
    const never = -Infinity;
    this.state = state ?? {
      points: 0,
      late: 0,
      missing: 0,
      width: 0,
      watermark: never,
      open: new Map(),
      lastEnd: never,
      lastFilled: never,
    };
  }

  /** Takes the block at once; the slides that it closes then wait in `closed`. */
  add(block: PointBlock): void {
    const { state } = this;
    const { slide, allowedLateness } = this.plan;
    const { ids, data, times } = this.#usable(block);
    const { rows, width, values } = data;
    for (let first = 0, row = 0; first < rows; first = row) {
      const end = (Math.floor(times[first] / slide) + 1) * slide;
      let latest = times[row++];
      for (; row < rows && times[row] < end && times[row] >= end - slide; row++) latest = Math.max(latest, times[row]);
      if (end <= state.watermark) {
        state.late += row - first;
        continue;
      }
      state.watermark = Math.max(state.watermark, latest - allowedLateness);
      const pieces = state.open.get(end) ?? [];
      pieces.push({
        end,
        ids: ids.slice(first, row),
        data: { rows: row - first, width, values: values.slice(first * width, row * width) },
      });
      state.open.set(end, pieces);
    }
  }

  /** Gives out the closed slides in order, with the empty ones between them while a window still has points. */
  *closed(): Generator<WholeSlide> {
    const { state } = this;
    const { slide, windows } = this.plan;
    const waiting = [...state.open.keys()].filter((end) => end <= state.watermark).sort((a, b) => b - a);
    for (;;) {
      const draining = state.lastEnd + slide < state.lastFilled + windows[windows.length - 1];
      const end = draining ? state.lastEnd + slide : waiting.at(-1);
      if (end === undefined || end > state.watermark) return;
      const pieces = state.open.get(end) ?? [];
      if (state.open.delete(end)) state.lastFilled = waiting.pop() as number;
      state.lastEnd = end;
      yield joined(end, pieces, state.width);
    }
  }

  #usable({ data, ids: given }: PointBlock): Required<PointBlock> & { times: Float64Array } {
    const { state } = this;
    const { rows, width, values } = data;
    if (rows > 0 && (width === 0 || (state.width > 0 && width !== state.width))) {
      throw new InputError(`Point ${state.points} has ${width} values, but must have ${state.width || "at least 1"}.`);
    }
    const ids = given ?? new Float64Array(rows);
    const { points } = state;
    if (!given) for (let row = 0; row < rows; row++) ids[row] = points + row;
    const times = data.times ?? ids;
    if (ids.length !== rows || times.length !== rows || !isComplete(ids)) {
      throw new InputError(`A block of ${rows} points needs as many finite ids and as many times.`);
    }
    for (let row = 0; row < rows; row++) {
      if (Math.abs(times[row]) > MAX_TIME)
        throw new InputError(`Point ${ids[row]} has the time ${times[row]}, which is too large for milliseconds.`);
    }
    state.points += rows;
    if (rows > 0) state.width = width;
    if (isComplete(values) && isComplete(times)) return { ids, data, times };
    const kept = completeRows(data).filter((row) => !Number.isNaN(times[row]));
    state.missing += rows - kept.length;
    const pick = (column: Float64Array): Float64Array => Float64Array.from(kept, (row) => column[row]);
    return { ids: pick(ids), data: pickRows(data, kept), times: pick(times) };
  }
}
