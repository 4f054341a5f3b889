// Cells that are neither a value nor a mistake: what is done about them, and what the user is told.
import { type Matrix, preview } from "@tsad/core";
import type { Cells } from "../cells.js";
import type { ColumnProfile } from "./profile.js";
import { listNames } from "./roles.js";

type Notice = ((message: string) => void) | undefined;

/** Gathers the status words and bounds of a batch into one notice each. */
export class OddCells {
  readonly #words = new Set<string>();
  readonly #columns = new Set<ColumnProfile>();
  #hasToldOfBounds = false;

  constructor(private readonly notice: Notice) {}

  add(profile: ColumnProfile, kind: "word" | "bound", text: string): void {
    if (kind === "word") {
      this.#words.add(preview(text));
      this.#columns.add(profile);
    } else if (!this.#hasToldOfBounds) {
      this.#hasToldOfBounds = true;
      this.notice?.(
        `${preview(profile.name)} has bounds such as ${preview(text)}. One with < is read as half its limit, and one with > as its limit. To leave one out, give it to --missing.`,
      );
    }
  }

  announce(): void {
    if (this.#words.size === 0) return;
    const words = [...this.#words].join(", ");
    this.notice?.(`Words among the numbers of ${listNames([...this.#columns])} are read as missing: ${words}.`);
    this.#words.clear();
    this.#columns.clear();
  }
}

/** A row with no time keeps its place. Its values count as missing, at the time of a neighbour in its series. */
export class UndatedRows {
  #latest = 0;
  #hasTold = false;

  constructor(private readonly notice: Notice) {}

  mend(cells: Cells, { times, values, width }: Matrix & { times: Float64Array }, keys?: readonly string[]): void {
    let next = 0;
    for (let row = 0; row < times.length; row++) {
      if (!Number.isNaN(times[row])) continue;
      if (!this.#hasTold) this.notice?.(`Rows with no time are left unscored. The first is ${cells.place(row)}.`);
      this.#hasTold = true;
      for (next = Math.max(next, row); Number.isNaN(times[next]); ) next++;
      const previous = row > 0 ? times[row - 1] : this.#latest;
      const startsSeries = row === 0 || keys?.[row] !== keys?.[row - 1];
      times[row] = startsSeries ? (times[next] ?? previous) : previous;
      values.fill(Number.NaN, row * width, (row + 1) * width);
    }
    this.#latest = times[times.length - 1];
  }
}
