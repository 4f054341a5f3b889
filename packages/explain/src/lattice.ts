import { InputError } from "@tsad/core";

/** A dimension, with its values replaced by their positions in `values`. */
export interface Dimension {
  name: string;
  values: string[];
  /** For each leaf. */
  codes: Int32Array;
}

/** The leaves of a cube: the combinations of a value of every dimension that occur. */
export interface Lattice {
  dimensions: Dimension[];
  leaves: number;
}

/** The leaves that meet some conditions. */
export interface Slice {
  /** For each dimension, the code that it must have, or `ANY`. */
  conditions: number[];
  members: Int32Array;
}

export const ANY = -1;

/** Numbers the distinct items in the order in which they first occur. */
export function encode<Item>(items: ArrayLike<Item>): { distinct: Item[]; codes: Int32Array } {
  const known = new Map<Item, number>();
  const codes = new Int32Array(items.length);
  for (let i = 0; i < items.length; i++) {
    // Tables are mostly sorted, so an item is often the one before it.
    let code = i > 0 && items[i] === items[i - 1] ? codes[i - 1] : known.get(items[i]);
    if (code === undefined) {
      code = known.size;
      known.set(items[i], code);
    }
    codes[i] = code;
  }
  return { distinct: [...known.keys()], codes };
}

export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}

/** The items of each code, by a counting sort that keeps their order. */
export function groupBy(items: Int32Array, codes: Int32Array, count: number): (code: number) => Int32Array {
  const starts = new Int32Array(count + 1);
  for (let i = 0; i < items.length; i++) starts[codes[items[i]] + 1]++;
  for (let code = 0; code < count; code++) starts[code + 1] += starts[code];
  const next = starts.slice();
  const sorted = new Int32Array(items.length);
  for (let i = 0; i < items.length; i++) sorted[next[codes[items[i]]]++] = items[i];
  return (code) => sorted.subarray(starts[code], starts[code + 1]);
}

/** Gives the same number to the items that agree in all of these columns. */
export function combine(columns: readonly Dimension[], items: number): { codes: Int32Array; count: number } {
  const codes = new Int32Array(items);
  let count = 1;
  for (const column of columns) {
    const width = column.values.length;
    const table = count * width <= 8 * items ? new Int32Array(count * width) : undefined;
    const map = new Map<number, number>();
    count = 0;
    for (let i = 0; i < items; i++) {
      const pair = codes[i] * width + column.codes[i];
      let number = table ? table[pair] : map.get(pair);
      if (!number) {
        number = ++count;
        if (table) table[pair] = number;
        else map.set(pair, number);
      }
      codes[i] = number - 1;
    }
  }
  return { codes, count };
}

/** The lattice of some rows, and the leaf that each belongs to. */
export function latticeOf(
  columns: Readonly<Record<string, ArrayLike<string>>>,
  rows: number,
): { lattice: Lattice; leafOfRow: Int32Array } {
  const byRow = Object.entries(columns).map(([name, texts]) => {
    const { distinct, codes } = encode(texts);
    return { name, values: distinct.map(String), codes };
  });
  const { codes: leafOfRow, count: leaves } = combine(byRow, rows);
  const dimensions = byRow.map((dimension) => {
    const codes = new Int32Array(leaves);
    for (let row = 0; row < rows; row++) codes[leafOfRow[row]] = dimension.codes[row];
    return { ...dimension, codes };
  });
  return { lattice: { dimensions, leaves }, leafOfRow };
}

export function wholeOf({ dimensions, leaves }: Lattice): Slice {
  return { conditions: dimensions.map(() => ANY), members: indices(leaves) };
}

export function narrow({ dimensions }: Lattice, slice: Slice, dimension: number, code: number): Slice {
  const { codes } = dimensions[dimension];
  const kept = new Int32Array(slice.members.length);
  let count = 0;
  for (let i = 0; i < kept.length; i++) if (codes[slice.members[i]] === code) kept[count++] = slice.members[i];
  return {
    conditions: slice.conditions.map((old, d) => (d === dimension ? code : old)),
    members: kept.slice(0, count),
  };
}

/** A value that does not occur gives a slice with no leaves. */
export function sliceOf(lattice: Lattice, where: Readonly<Record<string, string>>): Slice {
  return Object.entries(where).reduce((slice, [name, value]) => {
    const d = lattice.dimensions.findIndex((dimension) => dimension.name === name);
    if (d < 0) throw new InputError(`The cube has no dimension ${name}.`);
    return narrow(lattice, slice, d, lattice.dimensions[d].values.indexOf(value));
  }, wholeOf(lattice));
}

/** The leaves that are not in the slice. */
export function outside({ members }: Slice, { leaves }: Lattice): Int32Array {
  const taken = new Uint8Array(leaves);
  for (const leaf of members) taken[leaf] = 1;
  return indices(leaves).filter((leaf) => !taken[leaf]);
}

export function whereOf({ dimensions }: Lattice, { conditions }: Slice): Record<string, string> {
  return Object.fromEntries(
    dimensions.flatMap(({ name, values }, d) => (conditions[d] === ANY ? [] : [[name, values[conditions[d]]]])),
  );
}

export function sumOver(members: Int32Array, values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < members.length; i++) total += values[members[i]];
  return total;
}
