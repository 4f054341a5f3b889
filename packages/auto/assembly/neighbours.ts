// The nearest reference windows of each query window under three distances at once, from one dot product.
// References come in blocks of nearby rows. Only a block's best counts, so that neighbours are separate occurrences.
// A key is a squared distance in single precision whose low 15 bits hold the reference's number.

const NEIGHBOURS = 8;
const DISTANCES = 3;
/** A window's entries after its centred values: squared norm, level, inverse norm, squared norm of its shape, row. */
const EXTRAS = 5;
const GROUP = 8;
const NONE = 0x7f800000;

// @inline
function keyOf(distance: v128, number: v128): v128 {
  return v128.or(v128.and(distance, i32x4.splat(~0x7fff)), number);
}

/** Lowers the three running minima at `best` by one reference. `product` is −2 times the dot product. */
// @inline
function weigh(product: v128, own: usize, other: usize, number: v128, best: usize): void {
  const centred = f32x4.add(f32x4.add(v128.load(own), v128.load32_splat(other)), product);
  const gap = f32x4.sub(v128.load(own, 32), v128.load32_splat(other, 4));
  const plain = f32x4.add(centred, f32x4.mul(gap, gap));
  const scaled = f32x4.mul(f32x4.mul(product, v128.load(own, 64)), v128.load32_splat(other, 8));
  const shape = f32x4.add(f32x4.add(v128.load(own, 96), v128.load32_splat(other, 12)), scaled);
  v128.store(best, i32x4.min_s(v128.load(best), keyOf(plain, number)));
  v128.store(best, i32x4.min_s(v128.load(best, 32), keyOf(centred, number)), 32);
  v128.store(best, i32x4.min_s(v128.load(best, 64), keyOf(shape, number)), 64);
}

/** Eight queries against four references. */
// @inline
function tile(group: usize, references: usize, first: i32, size: i32, best: usize): void {
  const bytes = (<usize>(size + EXTRAS)) << 2;
  let p = references + <usize>first * bytes;
  let own = group;
  let a0 = f32x4.splat(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  for (const end = group + ((<usize>size) << 5); own < end; own += 32, p += 4) {
    const low = v128.load(own);
    const high = v128.load(own, 16);
    let value = v128.load32_splat(p);
    a0 = f32x4.add(a0, f32x4.mul(low, value));
    a1 = f32x4.add(a1, f32x4.mul(high, value));
    value = v128.load32_splat(p + bytes);
    b0 = f32x4.add(b0, f32x4.mul(low, value));
    b1 = f32x4.add(b1, f32x4.mul(high, value));
    value = v128.load32_splat(p + 2 * bytes);
    c0 = f32x4.add(c0, f32x4.mul(low, value));
    c1 = f32x4.add(c1, f32x4.mul(high, value));
    value = v128.load32_splat(p + 3 * bytes);
    d0 = f32x4.add(d0, f32x4.mul(low, value));
    d1 = f32x4.add(d1, f32x4.mul(high, value));
  }
  weigh(a0, own, p, i32x4.splat(first), best);
  weigh(a1, own + 16, p, i32x4.splat(first), best + 16);
  weigh(b0, own, p + bytes, i32x4.splat(first + 1), best);
  weigh(b1, own + 16, p + bytes, i32x4.splat(first + 1), best + 16);
  weigh(c0, own, p + 2 * bytes, i32x4.splat(first + 2), best);
  weigh(c1, own + 16, p + 2 * bytes, i32x4.splat(first + 2), best + 16);
  weigh(d0, own, p + 3 * bytes, i32x4.splat(first + 3), best);
  weigh(d1, own + 16, p + 3 * bytes, i32x4.splat(first + 3), best + 16);
}

/** Sinks a key through an ascending list, four queries at once and with no branch. */
// @inline
function insert(list: usize, candidate: v128): void {
  let key = candidate;
  for (let slot: usize = 0; slot < <usize>NEIGHBOURS; slot++) {
    const held = v128.load(list + (slot << 5));
    v128.store(list + (slot << 5), i32x4.min_s(held, key));
    key = i32x4.max_s(held, key);
  }
}

function searchGroup(
  group: usize,
  references: usize,
  size: i32,
  blocks: i32,
  perBlock: i32,
  exclusion: f32,
  keys: usize,
  best: usize,
): void {
  const none = i32x4.splat(NONE);
  for (let at: usize = 0; at < <usize>(DISTANCES * NEIGHBOURS * 32); at += 16) v128.store(keys + at, none);
  const rows = group + ((<usize>(size + EXTRAS - 1)) << 5);
  const bytes = (<usize>(size + EXTRAS)) << 2;
  for (let first = 0; first < blocks * perBlock; first += perBlock) {
    for (let at: usize = 0; at < <usize>(DISTANCES * 32); at += 16) v128.store(best + at, none);
    for (let next = first; next < first + perBlock; next += 4) tile(group, references, next, size, best);
    const from = f32x4.splat(load<f32>(references + <usize>(first + 1) * bytes - 4) - exclusion);
    const to = f32x4.splat(load<f32>(references + <usize>(first + perBlock) * bytes - 4) + exclusion);
    for (let half: usize = 0; half < 32; half += 16) {
      const overlaps = v128.and(f32x4.gt(v128.load(rows + half), from), f32x4.lt(v128.load(rows + half), to));
      for (let kind: usize = 0; kind < <usize>DISTANCES; kind++) {
        insert(
          keys + kind * NEIGHBOURS * 32 + half,
          v128.bitselect(none, v128.load(best + (kind << 5) + half), overlaps),
        );
      }
    }
  }
}

/** `keys` gets, for each group of eight queries, each distance and each neighbour, eight keys. */
export function nearestOccurrences(
  task: i32,
  thread: i32,
  perTask: i32,
  groups: i32,
  queries: usize,
  references: usize,
  size: i32,
  blocks: i32,
  perBlock: i32,
  exclusion: f32,
  keys: usize,
  scratch: usize,
): void {
  for (let group = task * perTask; group < min(groups, (task + 1) * perTask); group++) {
    const own = queries + ((<usize>group * <usize>((size + EXTRAS) * GROUP)) << 2);
    const ownKeys = keys + <usize>group * <usize>(DISTANCES * NEIGHBOURS * 32);
    searchGroup(own, references, size, blocks, perBlock, exclusion, ownKeys, scratch + ((<usize>thread) << 8));
  }
}
