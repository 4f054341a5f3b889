export const MINUTE = 60_000;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;

export const OWN_ZONE: string = Intl.DateTimeFormat().resolvedOptions().timeZone;
export const ZONES: string[] = [...new Set(["UTC", OWN_ZONE, ...Intl.supportedValuesOf("timeZone")])];

const formats = new Map<string, Intl.DateTimeFormat>();

/** Such as 2026-05-08 14:30:00. Swedish writes dates as ISO does. */
export function clockIn(zone: string, time: number): string {
  const format =
    formats.get(zone) ?? new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "medium" });
  formats.set(zone, format);
  return Number.isNaN(new Date(time).getTime()) ? "" : format.format(time);
}

/** The instant at which the zone's clocks show a time such as 2026-05-08T14:30. */
export function instantIn(zone: string, clock: string): number {
  const wanted = Date.parse(`${clock}Z`);
  const closer = (time: number): number => time + wanted - Date.parse(`${clockIn(zone, time).replace(" ", "T")}Z`);
  return closer(closer(wanted));
}

/** In the largest unit of which it has two. */
export function durationText(ms: number): string {
  if (ms < 2 * MINUTE) return `${Math.max(0, Math.round(ms / 1000))} s`;
  if (ms < 2 * HOUR) return `${Math.round(ms / MINUTE)} min`;
  return ms < 2 * DAY ? `${Math.round(ms / HOUR)} h` : `${Math.round(ms / DAY)} days`;
}

export const agoText = (time: number, now: number): string =>
  time > now + MINUTE ? `in ${durationText(time - now)}` : `${durationText(now - time)} ago`;
