export { countryHolidays } from "./countries.js";
export { iCalendarHolidays } from "./icalendar.js";
export type { Years } from "./years.js";
