// Lays out the records of assembly/window.ts and its parts, which say what each field is.
import { concatRows } from "@tsad/core";
import { compileKernels, Workspace } from "@tsad/kernels";
import type { Query, Slide, Workload } from "../contracts.js";
import { SLACK, squaredLimit } from "../distances.js";
import { wasm } from "../generated/window.js";
import { type Axis, mainAxis } from "./axis.js";

type Space = Workspace<"advance" | "listSuspects">;

let compiled: WebAssembly.Module | undefined;

const LEAST_CAPACITY = 64;
const BANDS_PER_RADIUS = 3;
/** Gaps below this have no square, and so count as none. */
const UNDERFLOW = 1e-150;
/** With more columns, cells of the diagonal R hold hardly a point. */
const MAX_GRID_WIDTH = 6;
const MAX_CELLS = 2 ** 22;

function layStore(space: Space, capacity: number, { origin, direction }: Axis, { radii }: Workload): Uint32Array {
  const width = origin.length;
  const [smallest, largest] = [radii[0], radii[radii.length - 1]];
  const bandsPerUnit = BANDS_PER_RADIUS / (smallest || largest || 1);
  const reaches = [smallest, largest].map((R) => (R * SLACK + UNDERFLOW) * bandsPerUnit);
  return space.record(
    width,
    capacity - 1,
    space.copy(origin),
    space.copy(direction),
    space.copy(Float64Array.of(bandsPerUnit, ...reaches)),
    radii.length,
    space.copy(Float64Array.of(...radii.map(squaredLimit), -1, -1, -1)),
    space.reserve(Float64Array, capacity * width),
    space.reserve(Float64Array, 2 * capacity),
    space.reserve(Int32Array, capacity),
    space.reserve(Int32Array, 2 * capacity),
    space.reserve(Float64Array, 8 + width),
  );
}

function layGrid(space: Space, capacity: number, { origin }: Axis, { radii: [R], maxK }: Workload): Uint32Array {
  const width = origin.length;
  const hasGrid = width <= MAX_GRID_WIDTH && R > 1e-100 && R < 1e100;
  const cells = Math.min(capacity, MAX_CELLS);
  return space.record(
    width,
    maxK + 1,
    hasGrid ? 2 ** Math.min(28, Math.floor(52 / width)) : 0,
    Math.clz32(cells - 1),
    space.copy(origin),
    space.copy(Float64Array.of((1.000001 * Math.sqrt(width)) / R)),
    space.reserve(Float64Array, hasGrid ? 3 * cells : 0),
    space.reserve(Int32Array, capacity),
    space.reserve(Int32Array, capacity),
  );
}

/** The algorithm's state, with room for at least twice the slides given. Its memory is new, and so starts as zeros. */
export class Window {
  readonly #space: Space;
  readonly #record: Uint32Array;
  readonly #suspectIds: Float64Array;
  readonly #suspectCounts: Int32Array;
  /** Starts with a double and grows ahead of the loop that fills it, which then need check neither. */
  readonly #chosen = [Number.NaN];

  constructor(
    private readonly workload: Workload,
    slides: readonly Slide[],
  ) {
    const { windows, radii, maxK } = workload;
    const data = concatRows(slides.map((slide) => slide.data));
    const capacity = Math.max(LEAST_CAPACITY, 2 ** Math.ceil(Math.log2(2 * data.rows)));
    const axis = mainAxis(data);
    compiled ??= compileKernels(wasm);
    const space: Space = new Workspace(compiled);
    const perPoint = (): Int32Array => space.reserve(Int32Array, capacity);
    this.#space = space;
    this.#suspectIds = space.reserve(Float64Array, capacity);
    this.#suspectCounts = perPoint();
    this.#record = space.record(
      layStore(space, capacity, axis, workload),
      layGrid(space, capacity, axis, workload),
      maxK,
      windows.length,
      space.copy(Float64Array.from(windows)),
      space.reserve(Int32Array, windows.length),
      space.reserve(Float64Array, 3 * capacity),
      space.reserve(Float64Array, capacity),
      space.reserve(Float64Array, capacity),
      space.reserve(Int32Array, capacity * windows.length * radii.length),
      space.reserve(Uint8Array, capacity),
      ...[perPoint(), perPoint(), perPoint(), perPoint()],
      ...[0, 0, 0],
    );
  }

  /** Returns false, and is then of no more use, if the slide does not fit. */
  advance({ end, data, ids, owned }: Slide): boolean {
    return this.#space.scope((space) => {
      const arrival = space.record(
        data.rows,
        space.copy(data.values),
        space.copy(ids),
        space.copy(owned),
        space.reserve(Float64Array, 2 * data.rows),
        space.reserve(Int32Array, data.rows),
      );
      return space.call("advance", this.#record, arrival, end) === 1;
    });
  }

  /** Queries of one W and R share their suspects where they follow each other, as those of a plan do. */
  outliers(end: number, due: readonly Query[]): number[][] {
    let suspects = 0;
    return due.map((query, i) => {
      if (i === 0 || query.W !== due[i - 1].W || query.R !== due[i - 1].R) suspects = this.#listSuspects(end, query);
      return this.#idsBelow(query.k, suspects);
    });
  }

  /** Lists the points with fewer neighbours than the largest k, and gives their number. */
  #listSuspects(end: number, { W, R }: Query): number {
    const { windows, radii } = this.workload;
    const [index, layer] = [windows.indexOf(W), radii.indexOf(R)];
    return this.#space.call("listSuspects", this.#record, end, index, layer, this.#suspectIds, this.#suspectCounts);
  }

  /** Which suspects pass cannot be predicted, so each is written, and the next overwrites it if it does not. */
  #idsBelow(k: number, suspects: number): number[] {
    const ids = this.#suspectIds;
    const counts = this.#suspectCounts;
    const chosen = this.#chosen;
    while (chosen.length < suspects) chosen.push(Number.NaN);
    let kept = 0;
    for (let i = 0; i < suspects; i++) {
      chosen[kept] = ids[i];
      kept += +(counts[i] < k);
    }
    return chosen.slice(0, kept);
  }
}
