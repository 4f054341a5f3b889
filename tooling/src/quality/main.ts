// npm run quality [-- SUITE...]: prints each figure, and fails if one is beyond its recorded limit.
import { appendFileSync } from "node:fs";
import type { Awaitable } from "@tsad/core";
import { hasSharedData } from "../shared-data.js";
import { answerFigures, everydayFigures, noiseFigures, rankingFigures, verdictFigures } from "./defaults.js";
import { explainFigures } from "./explain.js";
import type { Figure } from "./figure.js";
import { forecastFigures } from "./forecast.js";

const SUITES: Record<string, () => Awaitable<Figure[]>> = {
  everyday: everydayFigures,
  noise: noiseFigures,
  answers: answerFigures,
  verdicts: verdictFigures,
  rankings: rankingFigures,
  explain: explainFigures,
  forecast: forecastFigures,
};
const MADE_UP = ["everyday", "noise"];

const holds = ({ value, floor = -Infinity, ceiling = Infinity }: Figure): boolean => value >= floor && value <= ceiling;

function lineOf(figure: Figure): string {
  const { name, value, floor, ceiling, target } = figure;
  const misses = target !== undefined && (ceiling === undefined ? value < target : value > target);
  const notes = [
    floor !== undefined && `floor ${floor}`,
    ceiling !== undefined && `ceiling ${ceiling}`,
    target !== undefined && `target ${target}${misses ? ", missed" : ""}`,
    !holds(figure) && "FAILED",
  ];
  return `${name.padEnd(80)} ${String(Number(value.toPrecision(3))).padStart(7)}  ${notes.filter(Boolean).join("; ")}`;
}

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES);
const unknown = names.find((name) => !Object.hasOwn(SUITES, name));
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from ${Object.keys(SUITES).join(", ")}.`);
  process.exit(2);
}
const counts = { passed: 0, failed: 0, skipped: 0 };
for (const name of names) {
  if (!hasSharedData && !MADE_UP.includes(name)) {
    console.log(`${name}: needs the public data sets. Set TSAD_DATA.`);
    counts[process.env.CI ? "failed" : "skipped"]++;
    continue;
  }
  for (const figure of await SUITES[name]()) {
    console.log(lineOf(figure));
    if (figure.floor !== undefined || figure.ceiling !== undefined) counts[holds(figure) ? "passed" : "failed"]++;
  }
}
console.log(
  `${counts.passed} passed, ${counts.failed} failed${counts.skipped > 0 ? `, ${counts.skipped} skipped` : ""}`,
);
// .ci/run adds these to its own count.
if (process.env.TSAD_TALLY) appendFileSync(process.env.TSAD_TALLY, `${counts.passed} ${counts.failed}\n`);
process.exitCode = counts.failed > 0 ? 1 : 0;
