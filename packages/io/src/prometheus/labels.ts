import type { Labels } from "@tsad/core";

export const LABEL_NAME = /^[a-zA-Z_]\w*$/;

function validName(name: string): string {
  if (name === "__name__") return "metric";
  return name.replace(/\W/g, "_").replace(/^(?:\d|__|$)/, "label_$&");
}

/**
 * A series' labels beside tsad's `own`, in a form that any Prometheus takes: valid names in order, and no empty value.
 * A name that is taken gets the prefix `exported_`, as in a scrape.
 */
export function prometheusLabels(own: Record<string, string | undefined>, labels: Labels): [string, string][] {
  const all = new Map<string, string>();
  for (const [name, value] of Object.entries(own)) if (value) all.set(name, value);
  for (const [given, value] of Object.entries(labels)) {
    let name = validName(given);
    while (all.has(name)) name = `exported_${name}`;
    if (value !== "") all.set(name, value);
  }
  return [...all].sort(([a], [b]) => (a < b ? -1 : 1));
}

/** Narrows any query to the given series, and perhaps a few more. Label values appear only as quoted text. */
export function narrowedQuery(query: string, only: readonly Labels[]): string {
  const names = [...new Set(only.flatMap(Object.keys))].filter((name) => name !== "__name__" && LABEL_NAME.test(name));
  if (names.length === 0) return query;
  const quoted = (value = ""): string => JSON.stringify(value.replaceAll("$", () => "$$"));
  const vectorOf = (labels: Labels): string =>
    names.reduce(
      (inner, name) => `label_replace(${inner}, "${name}", ${quoted(labels[name])}, "__name__", "")`,
      "vector(1)",
    );
  // The line break ends a comment, and a set keeps apart no two series that differ only in their name.
  return `(${query}\n) and on (${names.join(", ")}) (${[...new Set(only.map(vectorOf))].join(" or ")})`;
}
