import { InputError, preview } from "../errors.js";
import { DAY, HOUR, MONTH, parseDuration, WEEK } from "../time/duration.js";
import type { Zone } from "../time/zone.js";

/** Numbers the buckets in the order of time. */
export interface BucketGrid {
  /** The usual length of a bucket, in milliseconds. */
  size: number;
  indexOf(time: number): number;
  startOf(index: number): number;
}

const FIRST_MONDAY = 4 * DAY;
/** Any recent time would do: zones change their clocks by whole hours. */
const RECENT = Date.UTC(2024, 0, 1);

function monthGrid(months: number, zone: Zone): BucketGrid {
  const startOf = (index: number): number => zone.fromLocal(Date.UTC(1970, index * months));
  // Dates are slow to work out, and rows come mostly in order.
  let latest = { index: 0, start: 0, end: 0 };
  return {
    size: months * MONTH,
    startOf,
    indexOf(time) {
      if (time >= latest.start && time < latest.end) return latest.index;
      const date = new Date(zone.toLocal(time));
      const index = Math.floor((12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth()) / months);
      latest = { index, start: startOf(index), end: startOf(index + 1) };
      return index;
    },
  };
}

/** Up to an hour, all buckets are equally long. Longer ones follow the clock, so a day may have 23 or 25 hours. */
export function bucketGrid(every: string, zone: Zone): BucketGrid {
  const size = parseDuration(every);
  const isMonths = every.endsWith("mo");
  const count = isMonths ? Number.parseFloat(every) : Number(size.toPrecision(12));
  if (!(count >= 1 && Number.isInteger(count) && size <= 1200 * MONTH))
    throw new InputError(
      `${preview(every)} is no size for a bucket. Give whole months or milliseconds, from 1ms to 1200mo.`,
    );
  if (isMonths) return monthGrid(count, zone);
  if (count <= HOUR) {
    const phase = zone.offsetAt(RECENT) % count;
    return { size, indexOf: (time) => Math.floor((time + phase) / count), startOf: (index) => index * count - phase };
  }
  const origin = count % WEEK === 0 ? FIRST_MONDAY : 0;
  return {
    size,
    indexOf: (time) => Math.floor((zone.toLocal(time) - origin) / count),
    startOf: (index) => zone.fromLocal(origin + index * count),
  };
}

/** Each distinct time is a bucket, and there are no empty ones. */
export const EXACT_TIMES: BucketGrid = { size: 0, indexOf: (time) => time, startOf: (index) => index };
