import Type, { type Static } from "typebox";
import { spanOption } from "../spec/nested.js";

export const zoneOption: Type.TOptional<Type.TString> = Type.Optional(
  Type.String({
    description: "The zone of seasons, buckets, printed times and times with no offset, such as Europe/Berlin.",
  }),
);

/** What shapes the rows and rules on the results. Each is a flag, a key of a config, and an option of `detect()`. */
export const ruleOptions = Type.Object({
  zone: zoneOption,
  period: Type.Optional(spanOption(2, "The one season to use, in rows or as a duration, in place of those found.")),
  counter: Type.Optional(
    Type.Boolean({ description: "Whether the values are a running total. By default they are if they only rise." }),
  ),
});

export type RuleOptions = Static<typeof ruleOptions>;
