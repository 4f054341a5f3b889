import Type, { type Static } from "typebox";
import { messageOf } from "../errors.js";
import { AGGREGATE_PATTERN } from "../shaping/aggregates.js";
import { spanOption } from "../spec/nested.js";
import { DURATION_PATTERN } from "../time/duration.js";

const duration = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(
    Type.String({
      pattern: DURATION_PATTERN,
      title: 'a duration such as "90s", "5m", "1h", "1d", "1w" or "1mo"',
      description,
    }),
  );

const amount = Type.Number({ minimum: 0 });
const change = Type.Union([amount, Type.String({ pattern: "^\\d*\\.?\\d+%$", title: 'a share such as "5%"' })]);
const moment = Type.Union([Type.String(), Type.Number()]);

export const holidaySchema = Type.Object({
  date: Type.String({
    pattern: "^\\d{4}-\\d\\d-\\d\\d$",
    title: 'a date such as "2024-12-25"',
    description: "The day.",
  }),
  name: Type.Optional(Type.String({ description: "Defaults to the month and the day." })),
});

export const knownRangeSchema = Type.Object({
  start: Type.Union(moment.anyOf, { description: "An ISO or Unix time." }),
  end: Type.Optional(
    Type.Union(moment.anyOf, { description: "The last time within it. A date stands for all of that day." }),
  ),
  key: Type.Optional(
    Type.String({ description: "A series' key, one of its labels' values, or name=value. Defaults to all." }),
  ),
  kind: Type.Optional(
    Type.Enum(["ignore", "new-normal"], {
      description: "Neither flagged nor learnt, the default; or learn afresh from the start.",
    }),
  ),
});

/** What shapes the rows and rules on the results. Each is a flag, a key of a config, and an option of `detect()`. */
export const ruleOptions = Type.Object({
  every: duration("Put each series' rows into buckets of this length."),
  aggregate: Type.Optional(
    Type.String({
      pattern: AGGREGATE_PATTERN,
      title: "count, sum, mean, min, max, first, last, median, or a percentile such as p95",
      description:
        "How the rows of a bucket, or of one time, become one. Defaults to mean, or with no numbers to count.",
    }),
  ),
  lateness: duration("In a stream, how long past its end a bucket waits for rows. Defaults to 0s."),
  zone: Type.Optional(
    Type.String({
      description: "The zone of seasons, buckets, printed times and times with no offset, such as Europe/Berlin.",
    }),
  ),
  period: Type.Optional(spanOption(2, "The one season to use, in rows or as a duration, in place of those found.")),
  counter: Type.Optional(
    Type.Boolean({ description: "Whether the values are a running total. By default they are if they only rise." }),
  ),
  holidays: Type.Optional(
    Type.Union(
      [Type.String({ minLength: 1 }), Type.Array(Type.Union([Type.String({ minLength: 1 }), holidaySchema]))],
      {
        description:
          "A country or region such as US or DE-BY, or an iCalendar or CSV file; or a list of such, and of days.",
      },
    ),
  ),
  known: Type.Optional(
    Type.Union([Type.String({ minLength: 1 }), Type.Array(knownRangeSchema)], {
      description: "Ranges of time to ignore, or from which to learn afresh: a list, or a file of them.",
    }),
  ),
  direction: Type.Optional(
    Type.Enum(["up", "down", "both"], { description: "The side on which a departure matters." }),
  ),
  minChange: Type.Optional(
    Type.Union([...change.anyOf, Type.Array(change, { minItems: 2, maxItems: 2 })], {
      title: 'an amount such as 100 or "5%", or one for down and one for up',
      description:
        'The least departure that matters: in the data\'s units, or such as "5%"; or one for down and one for up.',
    }),
  ),
  detectionDirection: Type.Optional(
    Type.Enum(["above_expected", "below_expected", "both"], { description: "vmanomaly's name for direction." }),
  ),
  minDevFromExpected: Type.Optional(
    Type.Union([amount, Type.Array(amount, { minItems: 1, maxItems: 2 })], {
      description: "vmanomaly's name for minChange in the data's units.",
    }),
  ),
  minRelDevFromExpected: Type.Optional(
    Type.Union([amount, Type.Array(amount, { minItems: 1, maxItems: 2 })], {
      description: "vmanomaly's name for minChange in percent.",
    }),
  ),
  last: Type.Optional(
    spanOption(1, "Report only events that reach into this latest stretch, in rows or as a duration."),
  ),
  failOnEvent: Type.Optional(Type.Boolean({ description: "Whether it is a failure to have an event to report." })),
});

export type RuleOptions = Static<typeof ruleOptions>;
export type Holiday = Static<typeof holidaySchema>;
export type KnownRange = Static<typeof knownRangeSchema>;

/** For a part's `check`. */
export function problemOf(attempt: () => unknown): string | undefined {
  try {
    attempt();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}
