import { DAY, MONTH, WEEK, type Zone } from "@tsad/core";

const weekdayOf = (clock: number): number => new Date(clock).getUTCDay();

/** The same day and time some months on. A month's last day leads to a month's last day. */
function addMonths(clock: number, months: number): number {
  const shift = new Date(clock + DAY).getUTCDate() === 1 ? DAY : 0;
  const date = new Date(clock + shift);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months);
  // The 30th of a February has run on into March.
  return (date.getUTCDate() === day ? date.getTime() : date.setUTCDate(0)) - shift;
}

/** The time so many steps after `last`. Days and months follow the zone's calendar. */
export function timeAfter(last: number, steps: number, step: number, zone: Zone): number {
  if (step % MONTH === 0) return zone.fromLocal(addMonths(zone.toLocal(last), (steps * step) / MONTH));
  return step % DAY === 0 ? zone.fromLocal(zone.toLocal(last) + steps * step) : last + steps * step;
}

/** A series that never has rows on some weekdays, such as one of working days, will have none on those. */
export function openDays(clocks: Float64Array, step: number): (clock: number) => boolean {
  if (step > DAY || clocks[clocks.length - 1] - clocks[0] < 3 * WEEK) return () => true;
  const seen = new Set(
    Array.from(new Set(clocks.map((clock) => Math.floor(clock / DAY))), (day) => weekdayOf(day * DAY)),
  );
  return (clock) => seen.has(weekdayOf(clock));
}
