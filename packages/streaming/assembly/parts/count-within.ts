import { addSquaredGap } from "../../../kernels/assembly/lib/simd";

/** How many rows lie within a squared distance of the query. They are stored in panels of eight, feature by feature. */
export function countWithin(panels: usize, rows: i32, query: usize, width: i32, limit: f64): i32 {
  const bound = f64x2.splat(limit);
  const queryEnd = query + ((<usize>width) << 3);
  let counts = i64x2.splat(0);
  let at = panels;
  for (let row = 0; row < rows; row += 8) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let feature = query; feature < queryEnd; feature += 8, at += 64) {
      const value = v128.load64_splat(feature);
      a = addSquaredGap(a, value, v128.load(at));
      b = addSquaredGap(b, value, v128.load(at, 16));
      c = addSquaredGap(c, value, v128.load(at, 32));
      d = addSquaredGap(d, value, v128.load(at, 48));
    }
    counts = i64x2.sub(counts, i64x2.add(f64x2.le(a, bound), f64x2.le(b, bound)));
    counts = i64x2.sub(counts, i64x2.add(f64x2.le(c, bound), f64x2.le(d, bound)));
  }
  return <i32>(i64x2.extract_lane(counts, 0) + i64x2.extract_lane(counts, 1));
}
