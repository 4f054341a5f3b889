// The engine's own formatting takes longer than reading and scoring a row together, so the usual sizes are done here.

const ZERO = 0x30;
const POINT = 0x2e;
const MINUS = 0x2d;
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** Multiplying by this splits a double into two halves whose products are exact (Dekker, 1971). */
const SPLITTER = 2 ** 27 + 1;
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, n) =>
  [1000, 100, 10, 1].reduce((word, unit, i) => word | ((ZERO + (Math.floor(n / unit) % 10)) << (8 * i)), 0),
);
const bits = new DataView(new ArrayBuffer(8));

function writeSlowly(value: number, into: DataView, at: number): number {
  const text = String(value);
  for (let i = 0; i < text.length; i++) into.setUint8(at + i, text.charCodeAt(i));
  return at + text.length;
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

function writeEightDigits(whole: number, into: DataView, at: number): void {
  const upper = (whole / 10_000) | 0;
  into.setInt32(at, FOUR_DIGITS[upper], true);
  into.setInt32(at + 4, FOUR_DIGITS[whole - 10_000 * upper], true);
}

const nearest = (value: number, unit: number): number => Math.floor(value / unit + 0.5) * unit;

/** Writes what `String(value)` gives, in at most 32 bytes, and gives the position after it. */
export function writeNumber(value: number, into: DataView, start: number): number {
  const size = Math.abs(value);
  if (!(size >= 1e-5 && size < 1e9)) return writeSlowly(value, into, start);
  let decimals = size < 10 ? 16 : 8;
  while (size * POWERS[decimals] < 1e16) decimals++;
  // The value times 10^decimals has 17 digits before its point. It is held exactly, as high × 10⁸ + low.
  const scaled = size * POWERS[decimals];
  const high = Math.floor(scaled / 1e8);
  const low = scaled - high * 1e8 + productError(size, POWERS[decimals]);
  const gap = halfGap(size) * POWERS[decimals];
  // The fewest digits that still read back as this value. Near a tie, the engine decides.
  let unit = 100;
  let miss = Math.abs(nearest(low, unit) - low);
  for (; unit > 1 && miss > gap + 1e-6; miss = Math.abs(nearest(low, unit) - low)) unit /= 10;
  const rounded = nearest(low, unit);
  const isSure =
    miss < gap - 1e-6 && Math.abs(2 * miss - unit) > 1e-6 && rounded >= 0 && rounded < 1e8 && high >= 1e8 && high < 1e9;
  if (!isSure) return writeSlowly(value, into, start);

  let at = start;
  if (value < 0) into.setUint8(at++, MINUS);
  const wholeDigits = 17 - decimals;
  const lead = wholeDigits > 0 ? 1 : 2 - wholeDigits;
  const firstDigit = ((high | 0) / 1e8) | 0;
  for (let i = 0; i < lead; i++) into.setUint8(at + i, ZERO);
  into.setUint8(at + lead, ZERO + firstDigit);
  writeEightDigits((high - 1e8 * firstDigit) | 0, into, at + lead + 1);
  writeEightDigits(rounded | 0, into, at + lead + 9);
  for (let i = 0; i < wholeDigits; i++) into.setUint8(at + i, into.getUint8(at + i + 1));
  into.setUint8(at + Math.max(1, wholeDigits), POINT);
  let end = at + lead + 17;
  while (into.getUint8(end - 1) === ZERO) end--;
  return into.getUint8(end - 1) === POINT ? end - 1 : end;
}
