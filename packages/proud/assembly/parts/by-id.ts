import { getF64, getI32, setI32 } from "../../../kernels/assembly/lib/simd";

/** Shell's sort of `count` points by their ids. */
function sortById(points: usize, count: i32, ids: usize): void {
  let gap = 1;
  while (gap < count / 3) gap = 3 * gap + 1;
  for (; gap > 0; gap /= 3) {
    for (let i = gap; i < count; i++) {
      const point = getI32(points, i);
      let at = i;
      for (; at >= gap && getF64(ids, getI32(points, at - gap)) > getF64(ids, point); at -= gap) {
        setI32(points, at, getI32(points, at - gap));
      }
      setI32(points, at, point);
    }
  }
}

/** Puts `count` points in the order of their ids, which the first `sorted` of them have already. */
export function mergeById(points: usize, sorted: i32, count: i32, ids: usize, scratch: usize): void {
  let left = count - sorted;
  memory.copy(scratch, points + ((<usize>sorted) << 2), (<usize>left) << 2);
  sortById(scratch, left, ids);
  for (let old = sorted; left > 0; ) {
    const newcomer = getI32(scratch, left - 1);
    const isLast = old === 0 || getF64(ids, getI32(points, old - 1)) <= getF64(ids, newcomer);
    setI32(points, old + left - 1, isLast ? newcomer : getI32(points, old - 1));
    if (isLast) left--;
    else old--;
  }
}
