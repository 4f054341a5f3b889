import type { Labels } from "@tsad/core";
import type { Recorded } from "../history/catalogue.js";
import { labelMatcher } from "../silences/silences.js";

/** A series' names in lower case. */
interface Folded {
  labels: Labels;
  text: string;
  sortingName: string;
}

const folded = new WeakMap<Recorded, Folded>();

function foldedOf(series: Recorded): Folded {
  const known = folded.get(series);
  if (known) return known;
  const key = series.key.toLowerCase();
  const pairs = Object.entries(series.labels).map(([name, value]) => [name.toLowerCase(), value.toLowerCase()]);
  const fresh = {
    labels: Object.fromEntries(pairs),
    text: [key, ...pairs.map((pair) => pair.join("="))].join("\n"),
    sortingName: key.replace(/\d+/g, (digits) => digits.padStart(12, "0")),
  };
  folded.set(series, fresh);
  return fresh;
}

/** By it, web-9 comes before web-10. */
export const sortingNameOf = (series: Recorded): string => foldedOf(series).sortingName;

/** What a person typed into a search box. Quotes keep words together, and the commas of a copied name are dropped. */
export function wordsIn(query = ""): string[] {
  return Array.from(
    query.toLowerCase().matchAll(/"([^"]+)"|\S+/g),
    ([word, quoted]) => quoted ?? word.replace(/(.),$/, "$1"),
  );
}

/** A word is a part of a series' key or of a label. `name=value` is a whole label, and `*` in that is any text. */
export function searchFor(query: string | undefined): (series: Recorded) => boolean {
  const tests = wordsIn(query).map((word): ((series: Folded) => boolean) => {
    const [, name, value] = /^([^=]+)=(.+)$/.exec(word) ?? [];
    if (name === undefined) return ({ text }) => text.includes(word);
    const matches = labelMatcher({ [name]: value });
    return ({ labels }) => matches(labels);
  });
  return (series) => tests.every((test) => test(foldedOf(series)));
}
