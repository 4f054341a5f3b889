import { argMax, columnOf, InputError, lowerBound, type Matrix, quantile } from "@tsad/core";
import type { Partitioner, Placement, Terrain } from "../contracts.js";
import { SLACK } from "../distances.js";

/** Gives each prime factor of the partitions to the column whose cells are the widest so far. */
function cellsPerColumn(sample: Matrix, partitions: number): number[] {
  const spreads = Array.from(
    { length: sample.width },
    (_, j) => quantile(columnOf(sample, j), 0.9) - quantile(columnOf(sample, j), 0.1),
  );
  const cells = spreads.map(() => 1);
  for (let factor = 2, left = partitions; left > 1; factor++) {
    for (; left % factor === 0; left /= factor) cells[argMax(spreads.map((spread, j) => spread / cells[j]))] *= factor;
  }
  return cells;
}

function equalCuts(sample: Matrix, cells: readonly number[]): number[][] {
  return cells.map((count, j) =>
    Array.from({ length: count - 1 }, (_, cut) => quantile(columnOf(sample, j), (cut + 1) / count)),
  );
}

/** A value equal to a cut belongs to the lower cell. Replicas go to every cell within the margin, however narrow. */
function placement(cuts: readonly number[][], margin: number): Placement {
  const columns = [...cuts.keys()].filter((j) => cuts[j].length > 0);
  const reach = margin * SLACK + 1e-150;
  return (row, _id, targets) => {
    targets.push(0);
    let stride = 1;
    for (const j of columns) {
      const own = lowerBound(cuts[j], row[j]);
      const low = lowerBound(cuts[j], row[j] - reach);
      const high = lowerBound(cuts[j], row[j] + reach);
      for (let i = 0, count = targets.length; i < count; i++) {
        for (let cell = low; cell <= high; cell++) if (cell !== own) targets.push(targets[i] + cell * stride);
        targets[i] += own * stride;
      }
      stride *= cuts[j].length + 1;
    }
  };
}

export function grid({ cells, cuts }: { cells?: number[]; cuts?: number[][] }): Partitioner {
  const given = cuts?.map((own) => own.length + 1) ?? cells;
  return {
    euclideanOnly: true,
    partitions: given?.reduce((product, count) => product * count, 1),
    fit({ sample, partitions, margin }: Terrain) {
      if (given && given.length !== sample.width) {
        throw new InputError(`The grid has ${given.length} columns, but the points have ${sample.width}.`);
      }
      const chosen = cuts ?? equalCuts(sample, cells ?? cellsPerColumn(sample, partitions));
      return placement(
        chosen.map((own) => own.toSorted((a, b) => a - b)),
        margin,
      );
    },
  };
}
