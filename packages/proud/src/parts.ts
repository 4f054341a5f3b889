import { type Declaration, definePart, mix32, type Part, type Plugin, type Static, Type } from "@tsad/core";
import { ALGORITHMS } from "./algorithms/built-in.js";
import type { Algorithm, Partitioner } from "./contracts.js";
import { DistanceOutlier } from "./distance-outlier.js";
import { grid } from "./partitioners/grid.js";
import { vantageTree } from "./partitioners/vantage-tree.js";

export const ALGORITHM_KIND = "query-algorithm";
export const PARTITIONER_KIND = "partitioner";
export const MAX_PARTITIONS = 1024;

/** Declares an algorithm, which the option `algorithm` then takes by name. */
export function defineAlgorithm<Options extends Type.TObject>(
  definition: Declaration<Options> & { create(options: Static<Options>): Algorithm },
): Part<Options, Algorithm> {
  return definePart<Options, Algorithm>({ ...definition, kind: ALGORITHM_KIND });
}

/** Declares a partitioner, which the option `partitioning` then takes by name. */
export function definePartitioner<Options extends Type.TObject>(
  definition: Declaration<Options> & { create(options: Static<Options>): Partitioner },
): Part<Options, Partitioner> {
  return definePart<Options, Partitioner>({ ...definition, kind: PARTITIONER_KIND });
}

export const algorithmParts: Plugin = Object.entries(ALGORITHMS).map(([type, { description, ...algorithm }]) =>
  defineAlgorithm({
    type,
    description,
    tags: algorithm.spaces,
    options: Type.Object({}),
    create: () => ({ ...algorithm }),
  }),
);

const partitioners = [
  definePartitioner({
    type: "replication",
    description: "Every partition gets every point, and owns a share of them by id.",
    options: Type.Object({}),
    create: () => ({
      replicates: true,
      fit:
        ({ partitions }) =>
        (_row, id, targets) => {
          // Ids may be times on a round step, which a plain remainder would all give to one partition.
          const owner = mix32(id | 0) % partitions;
          for (let i = 0; i < partitions; i++) targets.push((owner + i) % partitions);
        },
    }),
  }),
  definePartitioner({
    type: "grid",
    description: "Cuts the columns into cells with equal shares of the sample.",
    options: Type.Object({
      cells: Type.Optional(
        Type.Array(Type.Integer({ minimum: 1, maximum: MAX_PARTITIONS }), { description: "Cells per column." }),
      ),
      cuts: Type.Optional(
        Type.Array(Type.Array(Type.Number()), { description: "The cuts of each column, in place of sampled ones." }),
      ),
    }),
    create: grid,
  }),
  definePartitioner({
    type: "tree",
    description: "A vantage-point tree over the sample, with one leaf per partition. Works for any metric.",
    options: Type.Object({}),
    create: () => ({ ...vantageTree }),
  }),
];

export const proudPlugin: Plugin = [DistanceOutlier, ...algorithmParts, ...partitioners];
