import { DAY, type Holiday, InputError, messageOf, SECOND } from "@tsad/core";
import type { default as Library } from "ical.js";
import { daysFrom, usualYears, type Years } from "./years.js";

type Time = InstanceType<typeof Library.Time>;

const MOST_DAYS = 100_000;

const dateOf = (time: Time): string => time.toString().slice(0, 10);

/** An event ends just before its end, so one that lasts until midnight does not touch the next day. */
function daysOf(start: Time, end: Time, name: string | undefined): Holiday[] {
  const clock = (time: Time): number =>
    Date.UTC(time.year, time.month - 1, time.day, time.hour, time.minute, time.second);
  const count = Math.floor((clock(end) - SECOND) / DAY) - Math.floor(clock(start) / DAY) + 1;
  return daysFrom(dateOf(start), Math.min(MOST_DAYS + 1, Math.max(1, count)), name);
}

/**
 * Each day that an event of an iCalendar text touches, named by the event's summary. Rules of recurrence are followed
 * up to the last of the years.
 *
 * @example
 * await iCalendarHolidays(await readFile("company.ics", "utf8"));
 */
export async function iCalendarHolidays(text: string, [, last]: Years = usualYears()): Promise<Holiday[]> {
  const { default: ICAL } = await import("ical.js");
  const days: Holiday[] = [];
  const add = (own: Holiday[]): void => {
    if (days.length + own.length > MOST_DAYS) throw new Error(`it has more than ${MOST_DAYS} days`);
    for (const day of own) days.push(day);
  };
  try {
    const entries = new ICAL.Component(ICAL.parse(text)).getAllSubcomponents("vevent");
    const events = entries
      .filter((entry) => entry.getFirstPropertyValue("status") !== "CANCELLED")
      .map((entry) => new ICAL.Event(entry, { strictExceptions: true, exceptions: [] }));
    for (const event of events) {
      const name = event.summary || undefined;
      if (!event.isRecurring()) {
        add(daysOf(event.startDate, event.endDate, name));
        continue;
      }
      // An occurrence that was moved is an event of its own.
      const moved = entries.filter((entry) => entry.getFirstPropertyValue("uid") === event.uid);
      const replaced = new Set(moved.map((entry) => String(entry.getFirstPropertyValue("recurrence-id"))));
      const starts = event.iterator();
      for (let start = starts.next(); start && start.year <= last; start = starts.next()) {
        const { startDate, endDate } = event.getOccurrenceDetails(start);
        if (!replaced.has(start.toString())) add(daysOf(startDate, endDate, name));
      }
    }
  } catch (error) {
    throw new InputError(
      `it is no calendar of days (${messageOf(error).slice(0, 100)}). Export it again, or give a CSV file.`,
    );
  }
  return days;
}
