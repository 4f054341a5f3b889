import { pickRows } from "@tsad/core";
import { wasm } from "../generated/neighbours.js";
import { threadCount } from "../runtime/pool.js";
import { loadKernels, type Workspace } from "../runtime/workspace.js";
import type { Screen } from "./screen.js";
import type { Neighbours, Query, Search } from "./search.js";
import { type KernelTree, PANEL_ROWS, WALK_SCRATCH } from "./tree.js";

const kernels = loadKernels<"searchTree" | "clearLists" | "joinBlocks" | "takeRoots">(wasm);

const QUERY_BLOCK = 64;
/** Two blocks of this many rows, with their lists, fit the second-level cache. */
const JOIN_BLOCK = 400;
const PROBES = 24;
const PROBE_NEIGHBOURS = 10;

function prepare(space: Workspace, { queries, k, distinct }: Query, count: number, perTask: number, scratch: number) {
  const [distances, indices] = [space.reserve(Float64Array, count * k), space.reserve(Int32Array, count * k)];
  const inputs = [queries ? space.copy(queries.values) : 0, count, perTask, k, distinct ? 1 : 0];
  return {
    search: space.record(...inputs, distances, indices, space.reserve(Float64Array, scratch)),
    read: (): Neighbours => ({ k, distances: distances.slice(), indices: indices.slice() }),
  };
}

export function treeSearch(tree: KernelTree, nJobs?: number): Search {
  const { rows, width } = tree.data;
  const perTask = rows < 256 ? 2048 : 128;
  return (query) =>
    kernels((space) => {
      const loaded = tree.load(space);
      const count = query.queries?.rows ?? rows;
      const { search, read } = prepare(space, query, count, perTask, threadCount(nJobs) * (width + WALK_SCRATCH));
      const work = 3 * count * width * Math.min(rows, 10 * query.k + 2 ** (width + 3));
      space.parallel(
        "searchTree",
        { tasks: Math.ceil(count / perTask), work, nJobs },
        loaded,
        search,
        tree.form.p ?? 2,
      );
      return read();
    });
}

/** The share of all rows that a search of this tree has to measure, tried on a few of its own rows. */
export function shareVisited(tree: KernelTree): number {
  const { rows, width } = tree.data;
  const probes = Array.from({ length: PROBES }, (_, i) => Math.floor(((i + 0.5) * rows) / PROBES));
  const query = { queries: pickRows(tree.data, probes), k: PROBE_NEIGHBOURS };
  return kernels((space) => {
    const loaded = tree.load(space);
    const { search } = prepare(space, query, PROBES, PROBES, width + WALK_SCRATCH);
    return space.call("searchTree", 0, 0, loaded, search, 2) / (PROBES * rows);
  });
}

export function screenSearch(screen: Screen, nJobs?: number): Search {
  const { rows, width } = screen.data;
  return ({ queries, ...query }) =>
    kernels((space) => {
      const sides = screen.load(space, queries);
      const count = queries?.rows ?? rows;
      const blocks = Math.ceil(Math.min(rows / QUERY_BLOCK, Math.max(rows / JOIN_BLOCK, 8 * threadCount(nJobs)))) | 1;
      const perTask = queries ? QUERY_BLOCK : PANEL_ROWS * Math.ceil(rows / blocks / PANEL_ROWS);
      const [rounds, tasks] = queries ? [1, Math.ceil(count / perTask)] : [blocks, (blocks + 1) / 2];
      const { search, read } = prepare(space, query, count, perTask, 0);
      const size = { tasks, work: (count * rows * width) / rounds, nJobs };
      space.call("clearLists", search);
      for (let round = 0; round < rounds; round++) {
        space.parallel("joinBlocks", size, ...sides, search, width, blocks, round, screen.scale);
      }
      space.call("takeRoots", search);
      return read();
    });
}
