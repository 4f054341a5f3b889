// One list of events from four kinds of evidence: hills of the blend, outages, lasting departures, and spikes.

import { mean } from "@tsad/core";
import { mainPeriod } from "@tsad/kernels";
import { type Departure, findDepartures, isPlainNoise } from "./departures.js";
import { type Diagnosis, diagnose } from "./diagnosis.js";
import { expectation } from "./expectation.js";
import type { Habits } from "./habits.js";
import { findHills, type Hill } from "./hills.js";
import { noiseCeiling } from "./noise-ceiling.js";
import { findOutages } from "./outages.js";
import { rounds } from "./rounds.js";
import { recursExactly } from "./season.js";
import { findSpikes, tailNoiseTest } from "./spikes.js";
import type { Survey } from "./views.js";
import { WEIGHTS } from "./weights.js";

/** One column's scores and events. */
export interface Judgement {
  /** 1 is as high as chance would go. */
  scores: Float64Array;
  /** The surest first. They may overlap. */
  events: Diagnosis[];
}

/** `ordinary` is the survey of healthy rows, or `scored` itself. `gaps` is 1 for each row that is made up. */
export interface Evidence {
  scored: Survey;
  ordinary: Survey;
  habits: Habits;
  gaps: Uint8Array;
}

/** The ceiling is fitted to series that include their own highest peaks, which healthy rows do not. */
const NEW_ROWS_CAUTION = 1.5;
/** Hills this high are scored as wholes, so that a cutoff takes or leaves them whole. */
const LOWEST_HILL = 0.5;
/** The rows of a hill above this share of its height have its score. In plain noise they differ more by chance. */
const SUMMIT = 0.85;
const NOISY_SUMMIT = 0.75;
/** A departure within a series counts if it is this strong, or if the blend gives its rows this mean score. */
const UNMISTAKABLE = 3;
const BACKED = 0.4;
/** The edges that were found may be out by a few rows, which keep their scores. */
const EDGE_DOUBT = 6;
/** A departure that takes this share of the rows and one of their ends is the new normal, so only its onset is an event. */
const PERMANENT = 0.1;
const ONSET_ROWS = 16;
/** In plain noise, the edges of these kinds are sure. */
const SHARP = /spike|dip|level|stuck/;
const SPECIFIC = ["stuck value", "missed beat"];

function raise(scores: Float64Array, { start, end }: Pick<Hill, "start" | "end">, score: number): void {
  for (let row = start; row < end; row++) scores[row] = Math.max(scores[row], score);
}

/** Other evidence is pressed down to rank below the first round's strongest hills, which are right most often. */
function ranked(strength: number): number {
  return Math.min(strength, strength ** 0.1);
}

function blendedHills({ scored, ordinary, habits, gaps }: Evidence, cutoff: number, scores: Float64Array): Hill[] {
  const hills: Hill[] = [];
  let highest = Infinity;
  for (const { heights, top, traits } of rounds(scored, ordinary, habits, gaps, WEIGHTS.blend)) {
    const isFirst = highest === Infinity;
    const fitted = noiseCeiling(traits, top, isFirst ? WEIGHTS.firstCeiling : WEIGHTS.laterCeiling);
    const ceiling = Math.max(fitted * (scored === ordinary ? 1 : NEW_ROWS_CAUTION), top / highest);
    if (isFirst) for (let row = 0; row < scores.length; row++) scores[row] = heights[row] / ceiling;
    for (const hill of findHills(heights, (isFirst ? LOWEST_HILL : 1) * ceiling, traits.plain ? NOISY_SUMMIT : SUMMIT))
      raise(scores, hill, isFirst ? hill.height / ceiling : ranked(hill.height / ceiling));
    hills.push(...findHills(heights, cutoff * ceiling));
    if (top < ceiling) break;
    highest = 1 + 0.7 * (top / ceiling - 1);
  }
  return hills;
}

function onsetOf(departure: Departure, { values }: Survey): Departure {
  const { start, end, reason, expected } = departure;
  const slack = 0.02 * values.length;
  if (end - start < Math.max(PERMANENT * values.length, 4 * ONSET_ROWS)) return departure;
  if (end > values.length - slack)
    return { ...departure, end: start + ONSET_ROWS, expected: expected.subarray(0, ONSET_ROWS) };
  if (start > slack) return departure;
  const opposite = { up: "down", down: "up", rise: "drop", drop: "rise" };
  const { first, values: usual } = expectation(values, end, Math.min(values.length, end + ONSET_ROWS), values, 0);
  const rows = usual.subarray(end - first, end - first + ONSET_ROWS);
  return {
    ...departure,
    start: end,
    end: end + rows.length,
    expected: rows,
    reason: reason.replace(/\w+$/, (word) => opposite[word as keyof typeof opposite]),
  };
}

function spikesOf({ scored, ordinary, habits }: Evidence, cutoff: number): Hill[] {
  if (!habits.wanders) return isPlainNoise(ordinary) ? findSpikes(scored.spikes, ordinary.spikes, cutoff) : [];
  // In a walk a jump counts too. A spike is two jumps, and the second of them is the return.
  return findSpikes(scored.errors, ordinary.errors, cutoff).map((hill) => ({
    ...hill,
    end: Math.max(hill.start + 1, hill.end - 1),
  }));
}

function spikeAt({ start, end }: Hill, { scored, ordinary }: Evidence, period: number): Diagnosis {
  const { first, values } = expectation(scored.values, start, end, ordinary.values, period);
  const [rise, after] = [start, end].map((row) => scored.values[row] - values[row - first]);
  const reasons = after / rise > 0.6 ? ["level shift up", "level shift down"] : ["spike", "dip"];
  return { start, end, expected: values.subarray(start - first, end - first), reason: reasons[rise > 0 ? 0 : 1] };
}

/** Long windows raise the rows around an event too. Where its edges are sure, those rows rank below all events. */
function lowerHalo(scores: Float64Array, { start, end }: Diagnosis, taken: Uint8Array): void {
  for (const [first, step] of [
    [start - 1, -1],
    [end, 1],
  ]) {
    for (let row = first; scores[row] > 1 && !taken[row]; row += step)
      if (Math.abs(row - first) >= EDGE_DOUBT) scores[row] **= 0.05;
  }
}

export function judgeEvidence(evidence: Evidence, cutoff: number): Judgement {
  const { scored, ordinary, habits, gaps } = evidence;
  const period = mainPeriod(habits.periods)?.rows ?? 0;
  const scores = new Float64Array(gaps.length);
  const isNoise = tailNoiseTest(scored.errors, ordinary.errors, cutoff);
  const hills = blendedHills(evidence, cutoff, scores).filter((hill) => !isNoise(hill));
  const diagnoses = hills.flatMap((hill) => diagnose(scored.values, hill, ordinary.values, period) ?? []);
  const departures = findDepartures(scored, ordinary, habits, gaps, cutoff);
  const isSure = ({ start, end, strength }: Departure): boolean =>
    scored !== ordinary || strength > UNMISTAKABLE * cutoff || mean(scores.subarray(start, end)) > BACKED * cutoff;
  const sure = departures.events.filter(isSure);
  if (scored !== ordinary) scores.set(scores.map((score, row) => Math.max(score, departures.strengths[row])));

  const events: Diagnosis[] = [];
  const taken = new Uint8Array(gaps.length);
  const shareTaken = ({ start, end }: Diagnosis | Hill): number =>
    mean(taken.subarray(Math.max(0, start - 1), end + 1));
  function add(event: Diagnosis, strength = cutoff): void {
    if (
      scored === ordinary &&
      habits.periods.some(({ rows }) => recursExactly(scored.values, event.start, event.end, rows))
    )
      return;
    events.push(event);
    taken.fill(1, event.start, event.end);
    raise(scores, event, Math.max(cutoff, ranked(strength)));
  }
  // Each kind of evidence speaks where those that place and name an event better have said nothing.
  for (const event of diagnoses) if (SPECIFIC.includes(event.reason) && shareTaken(event) === 0) add(event);
  for (const outage of findOutages(scored, habits, gaps))
    if (outage.strength >= cutoff && shareTaken(outage) < 0.5) add(outage, outage.strength);
  const lasting = sure.filter((departure) => shareTaken(departure) < 0.3);
  for (const departure of lasting) {
    add(scored === ordinary ? onsetOf(departure, scored) : departure, departure.strength);
    taken.fill(1, departure.start, departure.end);
  }
  for (const event of diagnoses) if (shareTaken(event) === 0) add(event);
  for (const spike of spikesOf(evidence, cutoff))
    if (shareTaken(spike) === 0) add(spikeAt(spike, evidence, period), spike.height);
  if (scored === ordinary && isPlainNoise(ordinary))
    for (const event of events) if (SHARP.test(event.reason)) lowerHalo(scores, event, taken);
  return { scores, events };
}
