import { DAY, type Holiday, InputError, preview, suggest } from "@tsad/core";
import { daysFrom, usualYears, type Years } from "./years.js";

/** Days on which many do not work. Mere observances, such as Valentine's Day, are ordinary days. */
const DAYS_OFF = ["public", "bank", "optional"];

/**
 * The holidays of a country, or of a region such as DE-BY or US-CA, by their English names.
 *
 * @example
 * await countryHolidays("US", [2024, 2024]); // [{ date: "2024-01-01", name: "New Year’s Day" }, …]
 */
export async function countryHolidays(code: string, [first, last]: Years = usualYears()): Promise<Holiday[]> {
  const { default: Library } = await import("date-holidays");
  const library = new Library();
  const [country, state, region] = code.toUpperCase().split(/[-.]/);
  const countries = library.getCountries("en");
  if (!Object.hasOwn(countries, country)) {
    const named = Object.keys(countries).find((each) => countries[each].toLowerCase() === code.toLowerCase());
    const known = country === "UK" ? "GB" : named;
    const remedy = known ? `Write it as ${known}.` : "Give a code such as US or DE-BY, or a file that exists.";
    throw new InputError(`${preview(code)} is no country with known holidays. ${remedy}`);
  }
  const check = (name: string | undefined, list: () => Record<string, string> | undefined): void => {
    if (name === undefined) return;
    const names = Object.keys(list() ?? {});
    if (!names.some((each) => each.toUpperCase() === name))
      throw new InputError(
        `${preview(code)}: there is no such region.${suggest(name, names) || ` Give ${country} alone.`}`,
      );
  };
  check(state, () => library.getStates(country));
  check(region, () => library.getRegions(country, state));
  library.init(country, state, region, { languages: ["en"] });
  return Array.from({ length: last - first + 1 }, (_, i) => library.getHolidays(first + i, "en"))
    .flat()
    .filter(({ type }) => DAYS_OFF.includes(type))
    .flatMap(({ date, start, end, name }) =>
      daysFrom(date.slice(0, 10), Math.max(1, Math.round((end.getTime() - start.getTime()) / DAY)), name),
    );
}
