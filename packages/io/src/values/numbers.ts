export type DecimalMark = "." | ",";

const MISSING = new Set([
  ...["", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "nil", "missing", "undefined", "nat", "<na>", "(null)"],
  ...["-", "--", "–", "—", "?", ".", "\\n", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!"],
  ...["inf", "+inf", "-inf", "infinity", "+infinity", "-infinity"],
]);

/** An infinity counts as missing, as it does for detectors. */
export function spellsMissing(text: string): boolean {
  return text.length < 12 && MISSING.has(text.toLowerCase());
}

const TRUTHS = new Map([
  ...["true", "yes", "anomaly", "anomalous", "outlier", "attack"].map((word) => [word, 1] as const),
  ...["false", "no", "normal", "inlier"].map((word) => [word, 0] as const),
]);

/** 1 or 0 for a word that means yes or no; else NaN. */
export function parseTruth(text: string): number {
  return TRUTHS.get(text.toLowerCase()) ?? Number.NaN;
}

// Groups are of three digits, or of two before the last three as in India.
const pattern = (group: string, mark: string): RegExp =>
  new RegExp(
    `^[+-]?(?:(?:\\d+|[1-9]\\d{0,2}(?:${group}\\d{3})+|[1-9]\\d?(?:${group}\\d{2})+${group}\\d{3})(?:${mark}\\d*)?|${mark}\\d+)(?:e[+-]?\\d+)?$`,
    "i",
  );
const STYLES = {
  ".": { shape: pattern("[,'’\\s]", "\\."), groups: /[,'’\s]/g },
  ",": { shape: pattern("[.'’\\s]", ","), groups: /[.'’\s]/g },
};
/** Digits and signs as Chinese and Japanese keyboards type them. */
const FULL_WIDTH = /[\uff05-\uff19]/g;
const LONGEST_NUMBER = 400;

/** Takes thousands separators, a percent or currency sign and an accountant's brackets or trailing minus. Else NaN. */
export function parseNumber(text: string, mark: DecimalMark): number {
  if (text.length > LONGEST_NUMBER) return Number.NaN;
  const bare = text
    .replace(FULL_WIDTH, (character) => character.normalize("NFKC"))
    .replace(/^\((.*)\)$|^(\d.*)-$/, "-$1$2")
    .replace("−", "-")
    .replace(/^([+-]?)[$€£¥]\s?|\s?[%$€£¥]$/, "$1");
  const { shape, groups } = STYLES[mark];
  return shape.test(bare) ? Number(bare.replace(groups, "").replace(",", ".")) : Number.NaN;
}

/**
 * What a text says about the decimal mark: the one mark under which it is a number, "either" if the two give
 * different numbers, "any" if they give the same, and undefined if it is no number.
 */
export function markEvidence(text: string): DecimalMark | "either" | "any" | undefined {
  const [point, comma] = [parseNumber(text, "."), parseNumber(text, ",")];
  if (Number.isNaN(point)) return Number.isNaN(comma) ? undefined : ",";
  if (Number.isNaN(comma)) return ".";
  return point === comma ? "any" : "either";
}

/** `<1` is a value below what can be measured or shown, and `>100` one above. */
export function splitBound(text: string): { number: string; bound?: "below" | "above" } {
  const sign = /^(?:([<≤])|[>≥])=?\s?/.exec(text);
  return sign ? { number: text.slice(sign[0].length), bound: sign[1] ? "below" : "above" } : { number: text };
}

/** Such as `OFF`, `Bad Input`, `E-04` or `***`. A number with a slip or a unit in it is none. */
export function isStatusWord(text: string): boolean {
  return text.length <= 60 && /^(?:\D+$|[[(<#*]*\p{L}|\[-?\d+\] \p{L})/u.test(text);
}
