// The field of a record that says when it was, and is no feature.
import { instantOf } from "../time/local-times.js";

const TIME_NAME = /^(?:@?timestamp|time|date|date_?time|ts|ds)$/i;
/** 1973 in seconds. A smaller number under the name `time` is more likely a duration. */
const FIRST_UNIX_TIME = 1e8;

export function isTimeName(name: string): boolean {
  return TIME_NAME.test(name);
}

/** A `Date` under any name, or a written or Unix time under a name such as `time`, `timestamp` or `date`. @internal */
export function isTimeField(name: string, value: unknown): boolean {
  if (value instanceof Date) return true;
  if (typeof value === "number") return value >= FIRST_UNIX_TIME && isTimeName(name);
  return typeof value === "string" && isTimeName(name) && !Number.isNaN(instantOf(value));
}

/** The record itself if it has no time. */
export function withoutTime<Fields extends object>(record: Fields): Fields {
  const entries = Object.entries(record);
  const kept = entries.filter(([name, value]) => !isTimeField(name, value));
  return kept.length === entries.length ? record : (Object.fromEntries(kept) as Fields);
}
