import type { Incident } from "@tsad/core";

/** A time of an incident in milliseconds; NaN for the end of one that is open. */
export const timeOf = (moment: Incident["end"]): number => Date.parse(String(moment));
