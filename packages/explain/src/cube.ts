import { InputError } from "@tsad/core";
import { encode, groupBy, indices, type Lattice, latticeOf, outside, sliceOf } from "./lattice.js";
import type { Steps } from "./timeline.js";

/** A long table, one array per column. Rows may come in any order, and those of one time and leaf are added up. */
export interface CubeColumns {
  times: ArrayLike<number>;
  dimensions: Readonly<Record<string, ArrayLike<string>>>;
  /** A row that is absent counts as 0. NaN is a value that is not known, and is no evidence of a change. */
  measure: ArrayLike<number>;
  /** The denominator, where the subject is the ratio of two sums. */
  per?: ArrayLike<number>;
}

/** For each leaf, an amount and the exposure that it accrued over: steps for a sum, the denominator for a ratio. */
export interface Reading {
  amounts: Float64Array;
  exposures: Float64Array;
}

function checkColumns({ times, dimensions, measure, per }: CubeColumns): void {
  if (times.length === 0) throw new InputError("There are no rows to explain.");
  if (Object.keys(dimensions).length === 0) throw new InputError("There is no dimension to slice by. Name one.");
  for (const [name, column] of [...Object.entries(dimensions), ...Object.entries({ measure, per })]) {
    if (column && column.length !== times.length)
      throw new InputError(`Column ${name} has ${column.length} rows, but there are ${times.length} times.`);
  }
  for (let row = 0; row < times.length; row++) {
    if (!Number.isFinite(times[row])) throw new InputError(`Row ${row + 1} has no time. Give it one, or leave it out.`);
    if (per && per[row] < 0)
      throw new InputError(`Row ${row + 1} has the denominator ${per[row]}. A ratio needs ones of 0 or more.`);
  }
}

/** A measure by time and by several dimensions, indexed so that any number of periods can be explained. */
export class Cube {
  readonly lattice: Lattice;
  /** The distinct times, ascending. */
  readonly times: Float64Array;
  readonly isRatio: boolean;
  readonly #columns: CubeColumns;
  readonly #leafOfRow: Int32Array;
  readonly #rowsAt: (step: number) => Int32Array;

  constructor(columns: CubeColumns) {
    checkColumns(columns);
    const rows = columns.times.length;
    const { lattice, leafOfRow } = latticeOf(columns.dimensions, rows);
    const unique = lattice.dimensions.find(({ values }) => values.length === rows && rows > 2);
    if (unique) {
      throw new InputError(
        `The dimension ${unique.name} has another value in every row, so none of its slices has a history. Leave it out.`,
      );
    }
    const { distinct, codes } = encode(columns.times);
    this.times = Float64Array.from(distinct).sort();
    const codeOfTime = new Map(distinct.map((time, code) => [time, code]));
    const rowsOfCode = groupBy(indices(rows), codes, distinct.length);
    this.#rowsAt = (step) => rowsOfCode(codeOfTime.get(this.times[step]) as number);
    this.lattice = lattice;
    this.isRatio = columns.per !== undefined;
    this.#columns = columns;
    this.#leafOfRow = leafOfRow;
  }

  /** Every leaf, summed over some steps. */
  read({ first, last }: Steps): Reading {
    const { measure, per } = this.#columns;
    const amounts = new Float64Array(this.lattice.leaves);
    const exposures = new Float64Array(this.lattice.leaves).fill(per ? 0 : last - first + 1);
    for (let step = first; step <= last; step++) {
      const rows = this.#rowsAt(step);
      const unknown = new Set<number>();
      for (let i = 0; i < rows.length; i++) {
        const row = rows[i];
        const leaf = this.#leafOfRow[row];
        if (Number.isFinite(measure[row] + (per ? per[row] : 0))) {
          amounts[leaf] += measure[row];
          if (per) exposures[leaf] += per[row];
        } else if (!per) unknown.add(leaf);
      }
      for (const leaf of unknown) exposures[leaf]--;
    }
    return { amounts, exposures };
  }

  /** A slice's measure at every step, and that of all the rest. Or their denominators. */
  trace(
    where: Readonly<Record<string, string>>,
    of: "measure" | "per" = "measure",
  ): Record<"slice" | "rest", Float64Array> {
    const slice = sliceOf(this.lattice, where);
    return { slice: this.series(slice.members, of), rest: this.series(outside(slice, this.lattice), of) };
  }

  /** The sum or ratio of some leaves at every step. NaN where the denominator is 0, or no row has a value. */
  series(members: Int32Array, of: "measure" | "per" = "measure"): Float64Array {
    const columns = this.#columns;
    const measure = (of === "per" && columns.per) || columns.measure;
    const per = of === "per" ? undefined : columns.per;
    const included = new Uint8Array(this.lattice.leaves);
    for (const leaf of members) included[leaf] = 1;
    return this.times.map((_, step) => {
      const rows = this.#rowsAt(step);
      let amount = 0;
      let exposure = 0;
      let unknown = 0;
      for (let i = 0; i < rows.length; i++) {
        const row = rows[i];
        if (!included[this.#leafOfRow[row]]) continue;
        const weight = per ? per[row] : 1;
        if (Number.isFinite(measure[row] + weight)) {
          amount += measure[row];
          exposure += weight;
        } else unknown++;
      }
      if (per) return exposure > 0 ? amount / exposure : Number.NaN;
      return unknown > 0 && exposure === 0 ? Number.NaN : amount;
    });
  }
}
