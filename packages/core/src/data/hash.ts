/** Spreads every bit of a 32-bit integer over the result (the finaliser of MurmurHash3). @internal */
export function mix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A 53-bit hash. Snapshots depend on its values, so it must never change. @internal */
export function hashText(text: string, seed = 0): number {
  let low = 0x811c9dc5 ^ seed;
  let high = 0x9e3779b9 ^ Math.floor(seed / 2 ** 32);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    low = Math.imul(low ^ code, 0x01000193);
    high = Math.imul(((high << 5) | (high >>> 27)) ^ code, 0x9e3779b1);
  }
  return (mix32(high + mix32(low)) >>> 11) * 2 ** 32 + mix32(low ^ high);
}

/** The number that stands for a category, so that rows stay numeric on their way to an encoder. @internal */
export function categoryCode(category: string): number {
  return hashText(category);
}
