// What a stretch would have looked like: the usual course of the series between surroundings like its own.
import { mean, quantileInPlace } from "@tsad/core";

export interface Expectation {
  /** The row of the first of `values`, which take in a flank on each side where the series has one. */
  first: number;
  values: Float64Array;
}

const MOST_CANDIDATES = 4000;
const PROBES = 16;
const MATCHES = 7;

/** How unlike two flanks are, whatever their levels, read at a few rows. */
function mismatch(values: Float64Array, from: number, length: number, reference: Float64Array, shift: number): number {
  let [sum, squares, count] = [0, 0, 0];
  for (let row = from, step = Math.ceil(length / PROBES); row < from + length; row += step, count++) {
    const gap = values[row] - reference[row + shift];
    sum += gap;
    squares += gap * gap;
  }
  return count > 0 ? squares - (0.9 * sum * sum) / count : 0;
}

export function expectation(
  values: Float64Array,
  start: number,
  end: number,
  reference: Float64Array,
  period: number,
): Expectation {
  const flank = Math.min(Math.max(16, Math.min(256, Math.max(period, (end - start) >> 1))), reference.length >> 3);
  const [first, last] = [Math.max(0, start - flank), Math.min(values.length, end + flank)];
  const spacing = Math.max(1, Math.floor(period / 300));
  const places = reference.length - (last - first) + 1;
  const lowest = Math.max(0, Math.min(places - MOST_CANDIDATES * spacing, first - (MOST_CANDIDATES * spacing) / 2));
  const matches: { shift: number; cost: number }[] = [];
  for (let place = lowest; place < Math.min(places, lowest + MOST_CANDIDATES * spacing); place += spacing) {
    const shift = place - first;
    if (values === reference && Math.abs(shift) < end - start + flank) continue;
    // What follows an anomaly may be out of step, so it counts for less.
    const cost =
      mismatch(values, first, start - first, reference, shift) +
      0.3 * mismatch(values, end, last - end, reference, shift);
    if (matches.length === MATCHES && cost >= matches[MATCHES - 1].cost) continue;
    matches[Math.min(matches.length, MATCHES - 1)] = { shift, cost };
    matches.sort((a, b) => a.cost - b.cost);
  }
  const [from, to] = start - first >= Math.min(4, last - end) ? [first, start] : [end, last];
  const level = quantileInPlace(values.slice(from, to), 0.5) || 0;
  const offsets = matches.map(
    ({ shift }) => mean(values.slice(from, to).map((value, t) => value - reference[from + t + shift])) || 0,
  );
  const guesses = new Float64Array(matches.length);
  const expected = new Float64Array(last - first).map((_, t) => {
    for (let i = 0; i < matches.length; i++) guesses[i] = reference[first + t + matches[i].shift] + offsets[i];
    return matches.length > 0 ? quantileInPlace(guesses, 0.5) : level;
  });
  return { first, values: expected };
}
