import { pickRows } from "@tsad/core";
import { wasm } from "../generated/neighbours.js";
import { threadCount } from "../runtime/pool.js";
import { loadKernels, type Workspace } from "../runtime/workspace.js";
import type { Screen } from "./screen.js";
import type { Neighbours, Query, Search } from "./search.js";
import { type KernelTree, WALK_SCRATCH } from "./tree.js";

const kernels = loadKernels<"searchTree" | "searchScreen">(wasm);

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
  const perTask = width > 128 ? 32 : 64;
  return (query) =>
    kernels((space) => {
      const loaded = screen.load(space);
      const count = query.queries?.rows ?? rows;
      const { search, read } = prepare(space, query, count, perTask, threadCount(nJobs) * perTask * (width + 2));
      const job = { tasks: Math.ceil(count / perTask), work: count * rows * width, nJobs };
      space.parallel("searchScreen", job, loaded, search, screen.scale, screen.shrink);
      return read();
    });
}
