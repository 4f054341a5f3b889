import { median } from "@tsad/core";

/** The means of consecutive blocks of `size` values. A last, partial block is dropped. @internal */
export function blockMeans(values: Float64Array, size: number): Float64Array {
  const means = new Float64Array(Math.floor(values.length / size));
  for (let block = 0, i = 0; block < means.length; block++) {
    let total = 0;
    for (const end = i + size; i < end; i++) total += values[i];
    means[block] = total / size;
  }
  return means;
}

/**
 * Straight lines through the medians of consecutive blocks of about `size` values: a level that spikes do not move.
 * @internal
 */
export function localLevel(values: Float64Array, size: number): Float64Array {
  const blocks = Math.max(1, Math.round(values.length / size));
  const length = values.length / blocks;
  const medians = Float64Array.from({ length: blocks }, (_, block) =>
    median(values.subarray(Math.round(block * length), Math.round((block + 1) * length))),
  );
  const level = new Float64Array(values.length);
  for (let i = 0; i < level.length; i++) {
    const position = (i + 0.5) / length - 0.5;
    const block = Math.max(0, Math.min(blocks - 2, Math.floor(position)));
    level[i] = medians[block] + (medians[Math.min(blocks - 1, block + 1)] - medians[block]) * (position - block);
  }
  return level;
}
