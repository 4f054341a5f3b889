// An incident in words, for alerts and chat messages.
import type { Incident, IncidentSeries, Labels } from "@tsad/core";

const LISTED_SERIES = 5;

export const figure = (value: number): string =>
  String(Math.abs(value) >= 1e4 ? Math.round(value) : Number(value.toPrecision(4)));

export const shortened = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, most - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;

function labelText(labels: Labels): string {
  const { __name__: name, ...others } = labels;
  const pairs = Object.entries(others).map(([label, value]) => `${label}=${value}`);
  return shortened([name, pairs.join(", ")].filter(Boolean).join(" "), 200);
}

/** Such as "dip in 150 series with zone=eu". */
export function headline({ reason, seriesCount, labels, monitor }: Incident): string {
  const shared = labelText(labels);
  const where = seriesCount > 1 ? `${seriesCount} series${shared && ` with ${shared}`}` : shared;
  return `${monitor ? `${monitor}: ` : ""}${reason}${where && ` in ${where}`}`;
}

function seriesLine({ labels, feature, value, expected, lower, upper, reason }: IncidentSeries): string {
  const name = [labelText(labels), feature === "value" ? "" : feature].filter(Boolean).join(" ");
  const figures = [
    value === undefined ? reason : `value ${figure(value)}`,
    expected !== undefined && `, expected ${figure(expected)}`,
    lower !== undefined && upper !== undefined && ` (${figure(lower)} to ${figure(upper)})`,
  ];
  return `${name && `${name}: `}${figures.filter(Boolean).join("")}`;
}

/** The explanation, and a line for each of the worst series. */
export function details({ explanation, series, seriesCount }: Incident): string {
  const listed = series.slice(0, LISTED_SERIES);
  const more = seriesCount > listed.length && `and ${seriesCount - listed.length} more`;
  return [explanation?.summary, ...listed.map(seriesLine), more].filter(Boolean).join("\n");
}

export function linkTo({ id }: Incident, consoleUrl: string | undefined): string | undefined {
  return consoleUrl && `${consoleUrl.replace(/\/+$/, "")}/#/incidents/${encodeURIComponent(id)}`;
}
