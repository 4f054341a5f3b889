// The columns of a stream, a block at a time. Each column's model of normal runs through the block on whichever thread
// is free, and what its monitor said is then replayed to the model that combines the columns row by row.
import { columnOf, isComplete, type Matrix, type Reason, Zone } from "@tsad/core";
import { LiveColumn, type LiveColumnState } from "../baseline/live-column.js";
import { finiteOrNaN, type LiveModel } from "../baseline/live-model.js";
import type { ModelOptions } from "../baseline/model.js";
import type { Column } from "../baseline/review.js";
import { mapOnThreads, type Task, threadsFor } from "./helpers.node.js";
import { noReasons, type Reasons, reasonIn, setReason } from "./reasons.js";

interface Recording {
  /** Row by row, in the order in which `Replay.assess` reads them. */
  figures: Float64Array;
  reasons: Reasons;
  /** How many rows came before the column had a monitor. */
  warmUp: number;
  /** After the last row. */
  state: LiveColumnState;
}

const FIGURES = 7;
/** With fewer, sending a column's state there and back costs more than its rows do. */
const FEWEST_ROWS = 1000;

export const RECORD_COLUMN: Task<Column & { options: ModelOptions; state: LiveColumnState }, Recording> = {
  name: "record",
  run({ values, clocks, isDated, options, state }) {
    const column = new LiveColumn(options, state);
    const figures = new Float64Array(FIGURES * values.length);
    const reasons = noReasons(values.length);
    let warmUp = 0;
    for (let row = 0; row < values.length; row++) {
      const { monitor } = column;
      const value = finiteOrNaN(values[row]);
      if (monitor) {
        let at = FIGURES * row;
        monitor.assess(value, clocks[row]);
        figures[at++] = monitor.score;
        figures[at++] = monitor.expected;
        figures[at++] = monitor.lower();
        figures[at++] = monitor.upper();
        figures[at++] = monitor.usualResidual;
        figures[at++] = monitor.tracker.rows;
        figures[at] = monitor.tracker.dynamics.patience;
        setReason(reasons, row, monitor.reason);
      } else warmUp++;
      column.accept(value, clocks[row], isDated);
    }
    return { figures, reasons, warmUp, state: column.save() };
  },
};

/** Stands in for a `LiveColumn` and its monitor, as far as the models above them read those. */
class Replay {
  score = 0;
  expected = 0;
  usualResidual = 0;
  readonly tracker = { rows: 0, dynamics: { patience: 0 } };
  #lower = 0;
  #upper = 0;
  #row = 0;

  constructor(
    private readonly recording: Recording,
    private readonly onEnd: () => void,
  ) {}

  get monitor(): Replay | undefined {
    return this.#row < this.recording.warmUp ? undefined : this;
  }

  get reason(): Reason {
    return reasonIn(this.recording.reasons, this.#row);
  }

  lower(): number {
    return this.#lower;
  }

  upper(): number {
    return this.#upper;
  }

  assess(): void {
    const { figures } = this.recording;
    let at = FIGURES * this.#row;
    this.score = figures[at++];
    this.expected = figures[at++];
    this.#lower = figures[at++];
    this.#upper = figures[at++];
    this.usualResidual = figures[at++];
    this.tracker.rows = figures[at++];
    this.tracker.dynamics.patience = figures[at];
  }

  accept(): void {
    if (++this.#row === this.recording.reasons.codes.length) this.onEnd();
  }
}

/** Nothing where a row's clock would depend on the columns: one that lacks its time, or has no value. */
function clocksOf(model: LiveModel, data: Matrix, zone?: string): Omit<Column, "values"> | undefined {
  const { rows, width, values, times } = data;
  for (let row = 0; row < rows; row++)
    if (!values.subarray(row * width, (row + 1) * width).some(Number.isFinite)) return undefined;
  const { isDated: settled, rows: earlier } = model.save();
  const isDated = settled ?? Number.isFinite(times?.[0]);
  if (!isDated) return { isDated: false, clocks: new Float64Array(rows).map((_, row) => earlier + row) };
  const local = Zone.of(zone);
  return times && isComplete(times) ? { isDated, clocks: times.map((time) => local.toLocal(time)) } : undefined;
}

/** Runs the model's columns through these rows ahead of it, if threads would pay. It must then be given each row in turn. */
export function runAhead(model: LiveModel, data: Matrix, zone?: string): void {
  if (data.rows < FEWEST_ROWS) return;
  const { columns, options } = model;
  const threads = threadsFor(data.width, data.width * data.rows);
  const timing = threads > 1 && clocksOf(model, data, zone);
  if (!timing) return;
  const inputs = columns.map((column, j) => ({ ...timing, values: columnOf(data, j), options, state: column.save() }));
  for (const [j, recording] of mapOnThreads(RECORD_COLUMN, inputs, threads).entries()) {
    const resume = (): void => {
      columns[j] = new LiveColumn(options, recording.state);
    };
    columns[j] = new Replay(recording, resume) as unknown as LiveColumn;
  }
}
