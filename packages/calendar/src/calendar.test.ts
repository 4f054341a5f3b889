import { expect, test } from "vitest";
import { countryHolidays, iCalendarHolidays } from "./index.js";

const dates = (days) => days.map(({ date }) => date);

test("a region has its country's days and its own", async () => {
  const [country, region] = await Promise.all(
    ["DE", "de-by"].map(async (code) => dates(await countryHolidays(code, [2024, 2024]))),
  );
  expect(country).toEqual(expect.arrayContaining(["2024-04-01", "2024-10-03"]));
  expect(country).not.toContain("2024-01-06");
  expect(region).toEqual(expect.arrayContaining(["2024-10-03", "2024-01-06"]));
  await expect(countryHolidays("DE-ZZ")).rejects.toThrow("no such region");
});

test("iCalendar's ends are exclusive, and its rules, exceptions and moves are followed", async () => {
  const event = (...lines) => ["BEGIN:VEVENT", ...lines, "END:VEVENT"];
  const text = [
    "BEGIN:VCALENDAR",
    ...event("UID:a", "SUMMARY:Fair", "DTSTART;VALUE=DATE:20220301", "DTEND;VALUE=DATE:20220303"),
    ...event(
      "UID:b",
      "SUMMARY:Party",
      "DTSTART;VALUE=DATE:20210601",
      "RRULE:FREQ=YEARLY",
      "EXDATE;VALUE=DATE:20220601",
    ),
    ...event("UID:b", "SUMMARY:Party", "RECURRENCE-ID;VALUE=DATE:20230601", "DTSTART;VALUE=DATE:20230605"),
    "END:VCALENDAR",
  ].join("\r\n");
  const days = await iCalendarHolidays(text, [2020, 2024]);
  expect(dates(days).sort()).toEqual(["2021-06-01", "2022-03-01", "2022-03-02", "2023-06-05", "2024-06-01"]);
  await expect(iCalendarHolidays("BEGIN:VCALENDAR\nnonsense")).rejects.toThrow("no calendar");
});
