// Ways to split the first rows into groups, and how the groups lie in time.

export interface Grouping {
  /** Each row's group, from 0. */
  of: Int32Array;
  count: number;
}

export interface Rhythm {
  /** The median distance between a group's successive times. */
  step: number;
  /** The share of the distances that are about one step. */
  punctuality: number;
  /** The share of the time that those distances take up. */
  coverage: number;
}

/** Numbers the distinct values in the order in which they first occur. */
export function numbered<T>(values: ArrayLike<T>): Grouping {
  const numbers = new Map<T, number>();
  const of = new Int32Array(values.length);
  for (let row = 0; row < of.length; row++)
    of[row] = numbers.get(values[row]) ?? numbers.set(values[row], numbers.size).size - 1;
  return { of, count: numbers.size };
}

export function combine(a: Grouping, b: Grouping): Grouping {
  const pairs = new Float64Array(a.of.length);
  for (let row = 0; row < pairs.length; row++) pairs[row] = a.of[row] * b.count + b.of[row];
  return numbered(pairs);
}

export class Timeline {
  readonly #order: number[];
  /** Rows by their time, numbered in time order. */
  readonly #moments: Grouping;

  /** Rows whose time is NaN are left out. */
  constructor(private readonly times: readonly number[]) {
    this.#order = times.map((_, row) => row).filter((row) => !Number.isNaN(times[row]));
    this.#order.sort((a, b) => times[a] - times[b]);
    this.#moments = { of: new Int32Array(times.length), count: 0 };
    let latest = Number.NaN;
    for (const row of this.#order) {
      if (times[row] !== latest) this.#moments.count++;
      latest = times[row];
      this.#moments.of[row] = this.#moments.count - 1;
    }
  }

  /** Whether more rows share a time than a clock change or a few doubled rows would explain. */
  get repeats(): boolean {
    return this.#moments.count < 0.9 * this.#order.length;
  }

  /** Whether next to no time occurs twice in one group. */
  isSeparatedBy(groups: Grouping): boolean {
    const undated = this.times.length - this.#order.length;
    return combine(groups, this.#moments).count + undated >= 0.99 * this.times.length;
  }

  /** At what share of the table's times a group has a row, between its first and its last. */
  attendance(groups: Grouping): number {
    const spans = this.#spans(groups, (row) => this.#moments.of[row]);
    const possible = spans.reduce((sum, { first, last }) => sum + last - first + 1, 0);
    return combine(groups, this.#moments).count / possible;
  }

  /** Whether the groups overlap in time, unlike the phases of one series. */
  areConcurrent(groups: Grouping): boolean {
    const spans = this.#spans(groups, (row) => this.times[row]);
    let total = 0;
    let longest = 0;
    let overlap = 0;
    let reached = -Infinity;
    for (const { first, last } of spans) {
      total += last - first;
      longest = Math.max(longest, last - first);
      overlap += Math.max(0, Math.min(last, reached) - first);
      reached = Math.max(reached, last);
    }
    return overlap > 0.5 * (total - longest);
  }

  /** Of all rows as one series, or within the groups, each at its own step. */
  rhythm(groups: Grouping = { of: new Int32Array(this.times.length), count: 1 }): Rhythm {
    const gaps = Array.from({ length: groups.count }, (): number[] => []);
    const latest = new Float64Array(groups.count).fill(Number.NaN);
    for (const row of this.#order) {
      const group = groups.of[row];
      if (!Number.isNaN(latest[group])) gaps[group].push(this.times[row] - latest[group]);
      latest[group] = this.times[row];
    }
    const median = (values: number[]): number => Float64Array.from(values).sort()[values.length >> 1];
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const punctual = gaps.flatMap((own) => {
      const step = median(own);
      return own.filter((gap) => Math.abs(gap - step) < 0.25 * step);
    });
    const all = gaps.flat();
    return { step: median(all), punctuality: punctual.length / all.length, coverage: sum(punctual) / sum(all) };
  }

  /** In the order of their starts. */
  #spans(groups: Grouping, positionOf: (row: number) => number): { first: number; last: number }[] {
    const spans = new Map<number, { first: number; last: number }>();
    for (const row of this.#order) {
      const span = spans.get(groups.of[row]);
      if (span) span.last = positionOf(row);
      else spans.set(groups.of[row], { first: positionOf(row), last: positionOf(row) });
    }
    return [...spans.values()];
  }
}
