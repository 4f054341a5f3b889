/** A copy with each run of missing values bridged by a straight line. All zeros if no value is there. @internal */
export function bridgeGaps(values: ArrayLike<number>): Float64Array {
  const filled = new Float64Array(values);
  let last = -1;
  for (let i = 0; i < filled.length; i++) {
    if (!Number.isFinite(filled[i])) continue;
    for (let j = last + 1; j < i; j++) {
      filled[j] = last < 0 ? filled[i] : filled[last] + ((filled[i] - filled[last]) * (j - last)) / (i - last);
    }
    last = i;
  }
  return filled.fill(last < 0 ? 0 : filled[last], last + 1);
}
