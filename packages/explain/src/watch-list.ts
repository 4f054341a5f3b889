import type { Cube } from "./cube.js";
import { combine, type Dimension, groupBy, indices, sumOver } from "./lattice.js";

/**
 * The series to run a detector on when no time is given: the total, the largest slices of one dimension, and
 * then leaves, as far as `most` allows. A fault in a small slice does not show in the total.
 * @internal
 */
export function seriesToWatch(cube: Cube, most: number): Float64Array[] {
  const { dimensions, leaves } = cube.lattice;
  const all = indices(leaves);
  const whole = cube.read({ first: 0, last: cube.times.length - 1 });
  const volumes = cube.isRatio ? whole.exposures : whole.amounts.map(Math.abs);
  const slicesBy = (columns: readonly Dimension[]): Int32Array[] => {
    const { codes, count } = combine(columns, leaves);
    const membersOf = groupBy(all, codes, count);
    return Array.from({ length: count }, (_, code) => membersOf(code));
  };
  const largestFirst = (slices: Int32Array[]): Int32Array[] =>
    slices
      .map((members) => ({ members, volume: sumOver(members, volumes) }))
      .sort((a, b) => b.volume - a.volume)
      .slice(0, most)
      .map(({ members }) => members);
  const slices = [
    all,
    ...largestFirst(dimensions.flatMap((one) => slicesBy([one]))),
    ...largestFirst(slicesBy(dimensions)),
  ];
  const distinct = new Map(slices.map((members) => [members.join(), members]));
  return [...distinct.values()].slice(0, most).map((members) => cube.series(members));
}
