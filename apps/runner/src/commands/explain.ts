import { basename, resolve } from "node:path";
import { Baseline } from "@tsad/auto";
import { InputError } from "@tsad/core";
import type { NormalModel } from "@tsad/explain";
import { type ReadOptions, writeFileAtomic } from "@tsad/io";
import { explanationReport } from "@tsad/report";
import { type Command, Option } from "commander";
import { type Answer, answerFor } from "../explaining/answers.js";
import { eventPeriods, periodFrom } from "../explaining/periods.js";
import { type Roles, readSubject, type Subject } from "../explaining/subject.js";
import { addFormatFlags, collectList, readOptionsOf, wholeNumber } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson, say } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

interface Flags extends ReadOptions, Roles {
  at?: string;
  until?: string;
  json?: boolean;
  report?: string;
  top: number;
}

const normal: NormalModel = (series) => Baseline().fit(series).training.expected?.[0];

/** One fault shows in many slices, so an event is left out if an overlapping one has the same explanation. */
function explainEvents(subject: Subject, top: number): Answer[] {
  const answers: Answer[] = [];
  const tried = new Set<number>();
  for (const period of eventPeriods(subject)) {
    if (tried.has(period.at)) continue;
    tried.add(period.at);
    let answer: Answer;
    try {
      answer = answerFor(subject, { ...period, normal });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      say(`One event is left out. ${error.message.split(". ")[0]}.`);
      continue;
    }
    const told = answers.filter(({ first, last }) => first <= answer.last + 1 && answer.first <= last + 1);
    if (answer.culprits.every((culprit) => told.some(({ culprits }) => culprits.includes(culprit)))) continue;
    if (answers.length === top) {
      say(`These are the ${top} strongest events. --top shows more.`);
      break;
    }
    answers.push(answer);
  }
  return answers.sort((a, b) => a.first - b.first);
}

function textOf({ title, sentences, table }: Answer): string {
  const lines = [title, ...sentences].join("\n");
  if (!table) return lines;
  const isFigure = (column: number): boolean => column >= table.headings.indexOf("value");
  return `${lines}\n\n${formatTable([table.headings, ...table.rows], isFigure)}`;
}

async function explain(file: string, flags: Flags): Promise<void> {
  const { at, until, json, report } = flags;
  if (until !== undefined && at === undefined) throw new InputError("--until needs --at, the start of the period.");
  if (report !== undefined && file !== "-" && resolve(report) === resolve(file))
    throw new InputError(`${report} is the input, and would be overwritten. Choose another place.`);
  const registry = await loadRegistry();
  const reading = readOptionsOf(flags, registry);
  const subject = await readSubject(file, reading, flags);
  const answers =
    at === undefined
      ? explainEvents(subject, flags.top)
      : [answerFor(subject, { ...periodFrom(at, until, subject, reading), normal })];
  if (report !== undefined) {
    const periods = answers.map((answer) => ({ ...answer, charts: answer.charts() }));
    await writeFileAtomic(report, explanationReport(`What changed in ${basename(file)}`, periods, subject.dated));
  }
  if (json) printJson(at === undefined ? { events: answers.map((answer) => answer.json) } : answers[0].json);
  else print(answers.map(textOf).join("\n\n") || "No events to explain. Give --at to look at one time.");
}

export function define(command: Command): void {
  command
    .argument("<file>", 'a table of slices by time, or with one column per metric; "-" is standard input')
    .option("--at <time>", "when the change began (default: explain each event that is found)")
    .option("--until <time>", "the end of the period to explain")
    .option("--json", "print the causes and alternatives, or the ranked series, as JSON")
    .option("--report <file.html>", "write a report with each cause drawn beside the rest")
    .option("--top <count>", "with no --at, how many events to explain", wholeNumber, 20)
    .optionsGroup("Columns (each is worked out from the file unless given):")
    .option("--measure <name>", "the column whose sum changed")
    .option("--per <name>", "explain the ratio of the measure's sum to this column's")
    .option("--dimensions <names>", "the columns to slice by, with commas between", collectList)
    .addOption(
      new Option("--key <names>", "rank the series that this column tells apart, and add nothing up").conflicts([
        "measure",
        "per",
        "dimensions",
      ]),
    )
    .option("--columns <names>", "the metrics to rank, with commas between", collectList)
    .option("--ignore <names>", "columns that are neither dimensions nor metrics", collectList)
    .option("--time <name>", "the time column");
  addFormatFlags(command).action(explain);
}
