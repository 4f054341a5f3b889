/** Makes an array of NaN. */
export type Allocate = (length: number) => Float64Array;

/** In values. A result that is kept holds on to its whole slab, so they are small. */
const SLAB = 2048;

let slab = new ArrayBuffer(0);
let used = SLAB;

export const ownArray: Allocate = (length) => new Float64Array(length).fill(Number.NaN);

/** Cuts short arrays from a shared buffer, since a buffer of their own would cost more than scoring their rows does. */
export const pooledArray: Allocate = (length) => {
  if (length > SLAB / 4) return ownArray(length);
  if (used + length > SLAB) {
    slab = ownArray(SLAB).buffer as ArrayBuffer;
    used = 0;
  }
  used += length;
  return new Float64Array(slab, 8 * (used - length), length);
};
