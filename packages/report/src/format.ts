// The same in every locale and zone.

/** @internal */
export function formatNumber(value: number | undefined, digits = 4): string {
  if (value === undefined || Number.isNaN(value)) return "";
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-4)) return Number(value.toPrecision(digits)).toExponential();
  return String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
}

/** @internal */
export function formatCount(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${count === 1 ? "" : "s"}`;
}

/** In UTC. @internal */
export function formatTime(time: number): string {
  return (
    new Date(time)
      .toJSON()
      ?.replace("T", " ")
      .replace(/(?:\.000)?Z$/, "") ?? ""
  );
}

const ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** For HTML and SVG. Control characters are not allowed in XML, so they become spaces. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"'\p{Cc}]/gu, (character) => ESCAPES[character] ?? " ");
}
