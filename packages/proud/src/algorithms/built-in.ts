import { cells } from "../cells/cells.js";
import type { Algorithm, Workload } from "../contracts.js";
import { clustered } from "./micro-clusters.js";
import { pmcsky, psod, sop } from "./multi-query.js";
import { Counter, DistanceList } from "./neighbours.js";
import { LinearScan, MTree } from "./range-index.js";
import { advancedExtended, replicated, slicing } from "./single-query.js";

const REPLICATED = { spaces: ["single"], partitioning: "replication" } as const;
const SINGLE = { spaces: ["single"], partitioning: "values" } as const;
const MULTIPLE = { spaces: ["rk", "rkws"], partitioning: "values" } as const;

const counters = (workload: Workload) => (end: number) => new Counter(end, workload.maxK);

export const ALGORITHMS: Record<string, Algorithm & { description: string }> = {
  cells: {
    description:
      "Proves inliers by dense cells or by the fewest neighbours, and counts exactly for the rest. The fastest.",
    spaces: ["single", "rk", "rkws"],
    partitioning: "any",
    euclideanOnly: true,
    sorts: true,
    start: cells,
  },
  naive: {
    description: "Each partition scans its own points for every new one, and a second stage merges what they found.",
    ...REPLICATED,
    start: (workload) => replicated(workload, new LinearScan(workload.distance)),
  },
  advanced: {
    description: "As naive, with an M-tree in each partition.",
    ...REPLICATED,
    start: (workload) => replicated(workload, new MTree(workload.distance)),
  },
  advanced_extended: {
    description: "An M-tree per partition of the values, with no second stage.",
    ...SINGLE,
    start: advancedExtended,
  },
  slicing: {
    description: "An M-tree per slide. A point searches only until it has k neighbours.",
    ...SINGLE,
    start: slicing,
  },
  pmcod: {
    description: "Micro-clusters of radius R/2, whose members need no bookkeeping.",
    ...SINGLE,
    start: (workload) => clustered(workload, counters(workload), false),
  },
  pmcod_net: {
    description: "As pmcod, but a cluster is broken up only if the new slide does not refill it.",
    ...SINGLE,
    start: (workload) => clustered(workload, counters(workload), true),
  },
  amcod: {
    description: "Micro-clusters for many R and k. Other points keep their neighbours' distances.",
    spaces: ["rk"],
    partitioning: "values",
    start: (workload) => clustered(workload, (end) => new DistanceList(end, workload), false),
  },
  sop: {
    description: "Each point keeps the skyband of the neighbours that can decide a query.",
    ...MULTIPLE,
    start: sop,
  },
  psod: { description: "Each point keeps its newest neighbours in a layer per R.", ...MULTIPLE, start: psod },
  pmcsky: {
    description: "Micro-clusters for the dense points, and skybands for the others.",
    ...MULTIPLE,
    start: pmcsky,
  },
};
