/** A stretch around a local maximum. Ends are exclusive. */
export interface Hill {
  height: number;
  /** The rows that are nearly as high as the top. */
  start: number;
  end: number;
  /** The same with its lower shoulders. */
  from: number;
  to: number;
}

/** A hill's core is the rows above this share of its height. */
const CORE = 0.7;

/** The separate hills that reach `lowest`, highest first. One that leans on a higher one is its shoulder. */
export function findHills(heights: Float64Array, lowest: number, core = CORE): Hill[] {
  const tops: number[] = [];
  for (let row = 0; row < heights.length; row++) {
    if (heights[row] >= lowest && !(heights[row - 1] >= heights[row]) && !(heights[row + 1] > heights[row]))
      tops.push(row);
  }
  const hills: Hill[] = [];
  const owners = new Int32Array(heights.length).fill(-1);
  for (const top of tops.sort((a, b) => heights[b] - heights[a] || a - b)) {
    if (owners[top] >= 0) continue;
    const isHigh = (row: number): boolean => heights[row] > core * heights[top];
    let [start, end] = [top, top + 1];
    while (isHigh(start - 1) && owners[start - 1] < 0) start--;
    while (isHigh(end) && owners[end] < 0) end++;
    let owner = isHigh(start - 1) ? owners[start - 1] : isHigh(end) ? owners[end] : -1;
    if (owner < 0) owner = hills.push({ height: heights[top], start, end, from: start, to: end }) - 1;
    hills[owner].from = Math.min(hills[owner].from, start);
    hills[owner].to = Math.max(hills[owner].to, end);
    owners.fill(owner, start, end);
  }
  return hills;
}
