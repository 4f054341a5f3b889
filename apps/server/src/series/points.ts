// The body of POST /series, and its reply.
import { instantOf, type Labels, MISSING, OUTLIER, preview, type SeriesPart, Type, type Zone } from "@tsad/core";
import { Refusal } from "../refusal.js";

export interface Point {
  labels?: Labels;
  time?: string | number;
  value: number | null;
}

const MOST_LABELS = 64;
const LONGEST_KEY = 2000;
/** The empty key stands for the detector that new keys start from. */
const NO_LABELS = "(none)";

const figure = (description: string): Type.TOptional<Type.TNumber> => Type.Optional(Type.Number({ description }));

export const pointsSchema = Type.Object(
  {
    data: Type.Array(
      Type.Object({
        labels: Type.Optional(
          Type.Unsafe({ type: "object", maxProperties: MOST_LABELS, additionalProperties: { type: "string" } }),
        ),
        time: Type.Optional(
          Type.Unknown({ description: "ISO 8601, or Unix time in any unit. Defaults to the time of arrival." }),
        ),
        value: Type.Unsafe({ type: "number", nullable: true }),
      }),
    ),
  },
  { examples: [{ data: [{ labels: { host: "web-1" }, time: "2024-06-10T12:00:00Z", value: 0.4 }] }] },
);

export const verdictsSchema = Type.Object({
  data: Type.Array(
    Type.Object({
      score: Type.Unsafe({ type: "number", nullable: true, description: "Null while the detector is not ready." }),
      anomaly: Type.Unsafe({ type: "boolean", nullable: true }),
      expected: figure("What the value should have been."),
      lower: figure("The lower edge of the band."),
      upper: figure("Its upper edge."),
      reason: Type.Optional(Type.String()),
      bucketed: Type.Optional(
        Type.Boolean({ description: "The point went into a bucket, which is judged when it closes." }),
      ),
      late: Type.Optional(
        Type.Boolean({ description: "The series was past this time already, so the point was left out." }),
      ),
    }),
  ),
});

export const BUCKETED_VERDICT: string = JSON.stringify({ score: null, anomaly: null, bucketed: true });
export const LATE_VERDICT: string = JSON.stringify({ score: null, anomaly: null, late: true });

/** Such as `host=a,zone=eu`, whatever the order of the labels. */
export function keyOf({ labels = {} }: Point, index: number): string {
  const escaped = (text: string): string => text.replace(/[\\,=]/g, "\\$&");
  const pairs = Object.keys(labels)
    .sort()
    .map((name) => `${escaped(name)}=${escaped(labels[name])}`);
  const key = pairs.join() || NO_LABELS;
  if (key.length > LONGEST_KEY)
    throw new Refusal(400, `data.${index}.labels are longer than the limit of ${LONGEST_KEY} characters`);
  return key;
}

export function timeOf({ time }: Point, index: number, now: number, zone?: Zone): number {
  if (time === undefined) return now;
  const instant = instantOf(time, zone);
  if (Number.isNaN(new Date(instant).getTime()))
    throw new Refusal(400, `invalid value data.${index}.time: ${preview(time)} is not an ISO or Unix time`);
  return instant;
}

/** As JSON text. */
export function verdictAt({ scored }: SeriesPart, row: number): string {
  const known = (columns?: Float64Array[]): number | undefined =>
    Number.isFinite(columns?.[0][row]) ? columns?.[0][row] : undefined;
  const label = scored.labels[row];
  const explanation = label === OUTLIER ? scored.explain(row) : undefined;
  return JSON.stringify({
    score: scored.scores[row],
    anomaly: label === MISSING ? null : label === OUTLIER,
    expected: known(scored.expected) ?? explanation?.expected,
    lower: known(scored.lower),
    upper: known(scored.upper),
    reason: explanation?.reason,
  });
}
