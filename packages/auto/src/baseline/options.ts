import { messageOf, type Static, spanOption, Type, Zone } from "@tsad/core";
import type { ModelOptions } from "./model.js";

/** What `Baseline`, `BaselineStream` and the two defaults share. */
export const baselineOptions = Type.Object({
  sensitivity: Type.Number({
    default: 0.5,
    minimum: 0,
    maximum: 1,
    description: "Higher finds more events. At 0.5, clean noise raises fewer than one in 10,000 rows.",
  }),
  zone: Type.Optional(
    Type.String({ description: "The time zone of the seasons, such as Europe/Berlin. Defaults to UTC." }),
  ),
  period: Type.Optional(spanOption(2, "The one season to use, in rows or as a duration, in place of those found.")),
  counter: Type.Optional(
    Type.Boolean({ description: "Whether the values are a running total. By default they are if they only rise." }),
  ),
  settleAfter: Type.Optional(
    spanOption(1, "Rows or time after which a departure is the new normal. Defaults to a day, within 20 to 300 rows."),
  ),
});

export type BaselineOptions = Static<typeof baselineOptions>;

export function checkZone({ zone }: BaselineOptions): string | undefined {
  try {
    Zone.of(zone);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Scores are scaled so that the default cutoff is 1. */
export function cutoffAt(sensitivity: number): number {
  return 4 ** (1 - 2 * sensitivity);
}

export function modelOptions(
  { sensitivity, period, counter, settleAfter }: BaselineOptions,
  crowd: number,
): ModelOptions {
  return { cutoff: cutoffAt(sensitivity), crowd, period, counter, settleAfter };
}
