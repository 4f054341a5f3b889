// The engine's own formatting takes longer than reading and scoring a row together, so the usual sizes are done here.

const ZERO = 0x30;
const POINT = 0x2e;
const MINUS = 0x2d;
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Multiplying by this splits a double into two halves whose products are exact (Dekker, 1971). */
const SPLITTER = 2 ** 27 + 1;
const bits = new DataView(new ArrayBuffer(8));

function writeSlowly(value: number, into: Buffer, at: number): number {
  return at + into.write(String(value), at, "latin1");
}

/** What rounding took from `a * b`. */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** Half the distance to the next double, or NaN at a power of two, where the distance below differs. */
function halfGap(value: number): number {
  bits.setFloat64(0, value);
  const top = bits.getUint32(0);
  if ((top & 0xfffff) === 0 && bits.getUint32(4) === 0) return Number.NaN;
  bits.setUint32(0, (top & 0x7ff00000) - (53 << 20));
  bits.setUint32(4, 0);
  return bits.getFloat64(0);
}

/** Writes `count` digits of a whole number below 2³¹, backwards from `end`. */
function writeDigits(whole: number, count: number, into: Buffer, end: number): void {
  for (let at = end - 1, rest = whole | 0; at >= end - count; at--) {
    const next = (rest / 10) | 0;
    into[at] = ZERO + rest - 10 * next;
    rest = next;
  }
}

/** Writes what `String(value)` gives, in at most 32 bytes, and gives the position after it. */
export function writeNumber(value: number, into: Buffer, start: number): number {
  const size = Math.abs(value);
  if (!(size >= 1e-5 && size < 1e9)) return writeSlowly(value, into, start);
  let decimals = 8;
  while (size * POWERS[decimals] < 1e16) decimals++;
  // The value times 10^decimals has 17 digits before its point. It is held exactly, as high × 10⁸ + low.
  const scaled = size * POWERS[decimals];
  const high = Math.floor(scaled / 1e8);
  const low = scaled - high * 1e8 + productError(size, POWERS[decimals]);
  const gap = halfGap(size) * POWERS[decimals];
  // The fewest digits that still read back as this value. Near a tie, the engine decides.
  let unit = 100;
  let miss = Math.abs(Math.round(low / unit) * unit - low);
  for (; unit > 1 && miss > gap + 1e-6; miss = Math.abs(Math.round(low / unit) * unit - low)) unit /= 10;
  const rounded = Math.round(low / unit) * unit;
  const isSure =
    miss < gap - 1e-6 && Math.abs(2 * miss - unit) > 1e-6 && rounded >= 0 && rounded < 1e8 && high >= 1e8 && high < 1e9;
  if (!isSure) return writeSlowly(value, into, start);

  let at = start;
  if (value < 0) into[at++] = MINUS;
  const wholeDigits = 17 - decimals;
  const lead = wholeDigits > 0 ? 1 : 2 - wholeDigits;
  for (let i = 0; i < lead; i++) into[at + i] = ZERO;
  let end = at + lead + 17;
  writeDigits(high, 9, into, end - 8);
  writeDigits(rounded, 8, into, end);
  for (let i = 0; i < wholeDigits; i++) into[at + i] = into[at + i + 1];
  into[at + Math.max(1, wholeDigits)] = POINT;
  while (into[end - 1] === ZERO) end--;
  return into[end - 1] === POINT ? end - 1 : end;
}
