// Numbers with a unit, which a dashboard's export changes with their size: `980 MiB`, then `1.02 GiB`.

const WITH_UNIT = /^([-+]?[\d.,]*\d)\s?(?![ap]\.?m)([\p{L}°][\p{L}°/²³]{0,7})$/iu;

const sizes = (units: Record<string, number>): Map<string, number> => new Map(Object.entries(units));
const BINARY = { B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30, TiB: 2 ** 40 };
const COUNTS = sizes({ "": 1, k: 1e3, K: 1e3, M: 1e6, Mil: 1e6, Bil: 1e9 });
/** kB and MB are not here, because programs differ on whether they go by 1,000 or 1,024. */
const FAMILIES = [
  COUNTS,
  sizes(BINARY),
  sizes(Object.fromEntries(Object.entries(BINARY).map(([unit, size]) => [`${unit}/s`, size]))),
  sizes({ ns: 1, us: 1e3, "\u00b5s": 1e3, "\u03bcs": 1e3, ms: 1e6, s: 1e9, min: 6e10, mins: 6e10 }),
];

/** Empty if there is none. */
export const unitOf = (text: string): string => WITH_UNIT.exec(text)?.[2] ?? "";

/** Whether it may only shorten a number, as in `1.2 K`. */
export const isMultiplier = (unit: string): boolean => COUNTS.has(unit);

/** The number in a text, and what turns it into `unit`. A text in a unit of another kind is given back whole. */
export function inUnit(text: string, unit: string): { number: string; factor: number } {
  const [, number, own] = WITH_UNIT.exec(text) ?? [];
  const family = own === undefined ? undefined : FAMILIES.find((each) => each.has(own) && each.has(unit));
  if (family) return { number, factor: Number(family.get(own)) / Number(family.get(unit)) };
  return { number: unit !== "" && text.endsWith(unit) ? text.slice(0, -unit.length).trimEnd() : text, factor: 1 };
}

/** With no trace of binary rounding: 1.01 thousands are 1010. */
export const scaled = (value: number, factor: number): number =>
  factor === 1 ? value : Number((value * factor).toPrecision(15));
