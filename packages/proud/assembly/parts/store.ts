// The window's points in a ring, each slide sorted into bands along one axis. Points and slides are known by their places.
import { getF64, getI32, rowAt, setF64, setI32 } from "../../../kernels/assembly/lib/simd";

const POINTS_PER_BAND = 2;

/** Lengths along the axis are in bands. */
@unmanaged
export class Scales {
  bandsPerUnit: f64;
  /** Of the smallest radius, and of the largest. */
  nearReach: f64;
  farReach: f64;
}

@unmanaged
export class Store {
  width: i32;
  /** One less than the number of places for points, and for slides. */
  mask: i32;
  origin: usize;
  direction: usize;
  scales: Scales;
  /** How many radii there are, and their squares, followed by three that hold nothing. */
  layers: i32;
  limits: usize;
  panels: usize;
  /** Per point: its position along the axis, and how far off rounding may have put that. */
  positions: usize;
  /** From each slide's first place on: where each of its bands ends. */
  bandEnds: usize;
  /** Per slide: its first place, and one less than its number of bands. */
  slides: usize;
  /** One panel's sums, then one row. */
  scratch: usize;
}

/** A new slide's points, in the order in which they came. */
@unmanaged
export class Arrival {
  rows: i32;
  values: usize;
  ids: usize;
  owned: usize;
  /** Filled as they are stored. */
  positions: usize;
  places: usize;
}

/** Finds each row's position and band, and counts the rows of each band. */
function project(store: Store, first: i32, mask: i32, arrival: Arrival): void {
  const width = store.width;
  const origin = store.origin;
  const direction = store.direction;
  const bandEnds = store.bandEnds;
  const scale = store.scales.bandsPerUnit;
  const rounding = 1e-15 * <f64>(width + 2);
  for (let i = 0; i < arrival.rows; i++) {
    const row = rowAt(arrival.values, i, width);
    let position: f64 = 0;
    let size: f64 = 0;
    for (let j = 0; j < width; j++) {
      const gap = getF64(row, j) - getF64(origin, j);
      position += gap * getF64(direction, j);
      size += abs(gap);
    }
    v128.store(rowAt(arrival.positions, i, 2), f64x2(position * scale, rounding * size * scale));
    const band = first + (<i32>(<i64>floor(position * scale)) & mask);
    setI32(arrival.places, i, band);
    setI32(bandEnds, band, getI32(bandEnds, band) + 1);
  }
}

/** Stores a slide's rows on the places from `first` on, by a counting sort. */
export function storeSlide(store: Store, slide: i32, first: i32, arrival: Arrival): void {
  const rows = arrival.rows;
  const width = store.width;
  const bandEnds = store.bandEnds;
  const mask = (1 << (31 - clz((rows + POINTS_PER_BAND - 1) / POINTS_PER_BAND))) - 1;
  setI32(store.slides, 2 * slide, first);
  setI32(store.slides, 2 * slide + 1, mask);
  memory.fill(bandEnds + ((<usize>first) << 2), 0, (<usize>mask + 1) << 2);
  project(store, first, mask, arrival);
  for (let band = first, next = first; band <= first + mask; band++) {
    const count = getI32(bandEnds, band);
    setI32(bandEnds, band, next);
    next += count;
  }
  for (let i = 0; i < rows; i++) {
    const band = getI32(arrival.places, i);
    const place = getI32(bandEnds, band);
    setI32(bandEnds, band, place + 1);
    setI32(arrival.places, i, place);
    v128.store(rowAt(store.positions, place, 2), v128.load(rowAt(arrival.positions, i, 2)));
    const row = rowAt(arrival.values, i, width);
    const cells = rowAt(store.panels, place & ~7, width) + ((place & 7) << 3);
    for (let j = 0; j < width; j++) setF64(cells, j << 3, getF64(row, j));
  }
}
