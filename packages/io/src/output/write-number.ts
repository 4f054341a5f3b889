// The engine's own formatting takes longer than reading and scoring a row together, so the usual sizes are done here.

const ZERO = 0x30;
const POINT = 0x2e;
const MINUS = 0x2d;
const POWERS = Float64Array.from({ length: 24 }, (_, power) => Number(`1e${power}`));
/** Multiplying by this splits a double into two halves whose products are exact (Dekker, 1971). */
const SPLITTER = 2 ** 27 + 1;
/** Adding this and taking it away again rounds to a whole number. */
const ROUNDER = 1.5 * 2 ** 52;
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, n) =>
  [1000, 100, 10, 1].reduce((word, unit, i) => word | ((ZERO + (Math.floor(n / unit) % 10)) << (8 * i)), 0),
);
/** The tables below have a place for each power of two from 2⁻¹⁷, which is under 10⁻⁵, to 2²⁹. */
const LEAST_EXPONENT = -17;
const EXPONENTS = Array.from({ length: 47 }, (_, place) => LEAST_EXPONENT + place);
/** The decimals that give a number with that exponent 17 digits, or else 16. */
const DECIMALS = Uint8Array.from(EXPONENTS, (exponent) => 16 - Math.floor((exponent + 1) * Math.log10(2)));
/** Half the distance to the next double. */
const HALF_GAPS = Float64Array.from(EXPONENTS, (exponent) => 2 ** (exponent - 53));
const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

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

function writeEightDigits(whole: number, into: DataView, at: number): void {
  const upper = (whole / 10_000) | 0;
  into.setInt32(at, FOUR_DIGITS[upper], true);
  into.setInt32(at + 4, FOUR_DIGITS[whole - 10_000 * upper], true);
}

/** Writes the 17 digits of `high` × 10⁸ + `low` with so many decimals, less the zeros at their end. */
function writeDigits(high: number, low: number, decimals: number, into: DataView, at: number): number {
  const wholeDigits = 17 - decimals;
  const lead = wholeDigits > 0 ? 1 : 2 - wholeDigits;
  const firstDigit = (high / 100_000_000) | 0;
  into.setInt32(at, FOUR_DIGITS[0], true);
  into.setInt32(at + 4, FOUR_DIGITS[0], true);
  into.setUint8(at + lead, ZERO + firstDigit);
  writeEightDigits(high - 100_000_000 * firstDigit, into, at + lead + 1);
  writeEightDigits(low, into, at + lead + 9);
  for (let i = 0; i < wholeDigits; i++) into.setUint8(at + i, into.getUint8(at + i + 1));
  into.setUint8(at + Math.max(1, wholeDigits), POINT);
  let end = at + lead + 17;
  while (into.getUint8(end - 1) === ZERO) end--;
  return into.getUint8(end - 1) === POINT ? end - 1 : end;
}

/**
 * Writes what `String(values[index])` gives, in at most 32 bytes, and gives the position after it. It takes the array
 * because the engine would allocate a box for a fraction that is passed to it.
 */
export function writeNumber(values: Float64Array, index: number, into: DataView, start: number): number {
  const value = values[index];
  const size = Math.abs(value);
  double[0] = size;
  // Below a power of two, the doubles are twice as close.
  const isPowerOfTwo = ((words[1] & 0xfffff) | words[0]) === 0;
  if (!(size >= 1e-5 && size < 1e9) || isPowerOfTwo) return writeSlowly(value, into, start);
  const place = (words[1] >> 20) - 1023 - LEAST_EXPONENT;
  const decimals = DECIMALS[place] + Number(size * POWERS[DECIMALS[place]] < 1e16);
  const power = POWERS[decimals];
  // The value times 10^decimals has 17 digits before its point. It is held exactly, as high × 10⁸ + low.
  const scaled = size * power;
  const high = (scaled * 1e-8) | 0;
  const low = scaled - high * 1e8 + productError(size, power);
  const gap = HALF_GAPS[place] * power;
  // The fewest digits that still read back as this value. Near a tie, the engine decides.
  let unit = 100;
  let rounded = 100 * (low * 0.01 + ROUNDER - ROUNDER);
  if (Math.abs(rounded - low) > gap + 1e-6) {
    const tens = 10 * (low * 0.1 + ROUNDER - ROUNDER);
    unit = Math.abs(tens - low) > gap + 1e-6 ? 1 : 10;
    rounded = unit === 1 ? low + ROUNDER - ROUNDER : tens;
  }
  const miss = Math.abs(rounded - low);
  const isSure = miss < gap - 1e-6 && Math.abs(2 * miss - unit) > 1e-6;
  const carry = Number(rounded >= 1e8) - Number(rounded < 0);
  if (!isSure || high + carry < 1e8 || high + carry >= 1e9) return writeSlowly(value, into, start);
  into.setUint8(start, MINUS);
  return writeDigits((high + carry) | 0, (rounded - carry * 1e8) | 0, decimals, into, start + Number(value < 0));
}
