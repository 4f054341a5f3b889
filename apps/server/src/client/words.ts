// Incidents and series in words.
import type { Labels } from "@tsad/core";
import { formatNumber } from "@tsad/report/charts";
import type { IncidentBrief, Member } from "../console/views.js";

export const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text: string): string => capital(text).replace(/([^.])$/, "$1.");
export const whole = (count: number): string => count.toLocaleString("en-US");
export const counted = (count: number, noun: string): string =>
  `${whole(count)} ${noun}${count === 1 || noun.endsWith("series") ? "" : "s"}`;

export function figure(value: number | null | undefined): string {
  if (value === null || value === undefined) return "–";
  return Math.abs(value) >= 1e3 && Math.abs(value) < 1e12 ? whole(Math.round(value)) : formatNumber(value);
}

export const pairsOf = (labels: Labels): string[] => Object.entries(labels).map(([name, value]) => `${name}=${value}`);

export function nameOf({ labels, key }: { labels: Labels; key?: string }): string {
  const { __name__: metric, ...others } = labels;
  const isEntity = Object.keys(labels).join() === "entity";
  return isEntity
    ? labels.entity
    : [metric, pairsOf(others).join(", ")].filter(Boolean).join(" ") || (key === "" ? "(none)" : (key ?? ""));
}

export function titleOf({ reason, seriesCount, labels, source }: IncidentBrief): string {
  const shared = nameOf({ labels });
  if (seriesCount === 0) return `${capital(reason)}: ${source.name}`;
  const where = seriesCount > 1 ? `${counted(seriesCount, "series")}${shared && ` with ${shared}`}` : shared;
  return `${capital(reason)} in ${where || source.name}`;
}

/** Such as "65% below". */
export function changeOf({ value, expected }: Member): string {
  if (value === undefined || expected === undefined || value === expected) return "";
  const ratio = value / expected;
  if (!(expected > 0 && value >= 0))
    return `${figure(Math.abs(value - expected))} ${value > expected ? "above" : "below"}`;
  if (ratio >= 2) return `${formatNumber(ratio, ratio < 10 ? 2 : 3)} times as much`;
  return `${formatNumber(100 * Math.abs(ratio - 1), 2)}% ${ratio > 1 ? "above" : "below"}`;
}

/** What a series did at its worst row. */
export function findingOf(member: Member, subject = "It"): string {
  const { reason, feature, value, expected, isUsual, score } = member;
  if (reason === "no data") return `${subject} ${member.end === null ? "has stopped" : "stopped"} reporting.`;
  if (value === undefined) return `${subject} had a score of ${figure(score)}.`;
  const isNamed = feature !== undefined && feature !== "value" && !(feature === "x0" && !member.isWide);
  const what = isNamed ? (subject === "It" ? feature : `${feature} of ${subject}`) : subject;
  if (expected === undefined) return `${what} was ${figure(value)}.`;
  const against = isUsual ? `it is usually ${figure(expected)}` : `${figure(expected)} was expected`;
  const change = changeOf(member);
  return `${what} was ${figure(value)} where ${against}${change && ` (${change})`}.`;
}

export function summaryOf({ worst, seriesCount, explanation }: IncidentBrief): string {
  if (!worst) return explanation ?? "";
  return seriesCount > 1 ? (explanation ?? findingOf(worst, nameOf(worst))) : findingOf(worst);
}
