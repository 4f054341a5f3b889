// Small files with known right answers, and real business series with their known events and with planted faults.
import { readFileSync } from "node:fs";
import { type AnomalyEvent, blueprintOf, type Detector, KeyedDetectors, runPipeline } from "@tsad/core";
import { FileSource, readDataset } from "@tsad/io";
import { sharedPath } from "../shared-data.js";
import { type Maker, scoreWith } from "./verdicts.js";

type Range = [first: number, last: number];

interface Answer {
  must: Range[];
  may: Range[];
  noData?: Range;
  flags?: string[];
  stream?: boolean;
}

async function run(
  detector: Detector,
  path: string,
  key?: string,
): Promise<{ flagged: number[]; events: AnomalyEvent[] }> {
  const labels: number[] = [];
  const events: AnomalyEvent[] = [];
  const feed = await FileSource({ path: sharedPath(path), key }).open();
  await runPipeline(feed, new KeyedDetectors(blueprintOf(detector)), [
    {
      write(outcome) {
        for (const { scored } of outcome.blocks) for (const label of scored.labels) labels.push(label);
        events.push(...outcome.events);
      },
    },
  ]);
  return { flagged: [...labels.keys()].filter((row) => labels[row] === 1), events };
}

/** What is wrong in each file of everyday/, if anything. */
export async function everydayMistakes(make: (config: { zone?: string }) => Detector): Promise<string[]> {
  const answers: Record<string, Answer> = JSON.parse(readFileSync(sharedPath("everyday/answers.json"), "utf8"));
  const mistakes: string[] = [];
  for (const [name, { must, may, noData, flags, stream }] of Object.entries(answers)) {
    const detector = make(flags ? { zone: flags[1] } : {});
    if (stream === false && detector.mode === "streaming") continue;
    const { flagged, events } = await run(detector, `everyday/${name}`);
    const missed = must.filter(([first, last]) => !flagged.some((row) => row >= first && row <= last));
    const stray = flagged.filter(
      (row) => ![...must, ...may].some(([first, last]) => row >= first - 3 && row <= last + 3),
    );
    const gaps = events.filter(({ reason }) => reason === "no data").map(({ start, end }) => [start.row, end.row]);
    const problems = [
      missed.length > 0 && `missed ${missed.map((range) => range.join("-"))}`,
      stray.length > 0 && `flagged ${stray.slice(0, 10)} (${stray.length})`,
      String(gaps) !== String(noData ?? "") && `gaps at ${gaps.join(" ") || "none"}`,
    ].filter(Boolean);
    if (problems.length > 0) mistakes.push(`${name}: ${problems.join("; ")}`);
  }
  return mistakes;
}

const KNOWN_EVENTS: [file: string, key: RegExp, first: string, last: string][] = [
  ["pedestrians", /^/, "2020-03-15", "2020-03-29"],
  ["pedestrians", /^/, "2021-02-13", "2021-02-17"],
  ["pedestrians", /^/, "2021-05-28", "2021-06-10"],
  ["taxi-daily", /^/, "2014-12-25", "2014-12-25"],
  ["taxi-daily", /^/, "2015-01-26", "2015-01-27"],
  ...["milk", "cake"].map((product): [string, RegExp, string, string] => [
    "stores",
    new RegExp(`s3.*${product}`),
    "2024-06-10",
    "2024-06-14",
  ]),
  ["stores", /s1.*cake/, "2024-03-04", "2024-03-10"],
  ["stores", /s2.*tv/, "2024-09-03", "2024-09-03"],
  ["stores", /s4.*milk/, "2024-10-01", "2024-10-07"],
];

export async function missedBusinessEvents(make: Maker): Promise<string[]> {
  const missed: string[] = [];
  for (const file of new Set(KNOWN_EVENTS.map(([name]) => name))) {
    const { events } = await run(make(), `business/${file}.csv`, file === "stores" ? "store,product" : undefined);
    for (const [, key, first, last] of KNOWN_EVENTS.filter(([name]) => name === file)) {
      const covers = ({ start, end, flaggedRows }: AnomalyEvent): boolean =>
        flaggedRows > 0 && start.time <= Date.parse(last) && end.time >= Date.parse(first);
      if (!events.some((event) => key.test(event.key) && covers(event))) missed.push(`${file} ${key.source} ${first}`);
    }
  }
  return missed;
}

const PLACES = [0.31, 0.43, 0.55, 0.67, 0.79, 0.91, 1];

/** One value at a time is set to 0, cut to a third or tripled, in each real series. */
export async function plantedInBusiness(make: Maker): Promise<{ planted: number; missed: string[] }> {
  const files = ["page-views-log", "pedestrians", "retail-sales", "taxi-daily"];
  const missed: string[] = [];
  for (const file of files) {
    const { data } = await readDataset(sharedPath(`business/${file}.csv`));
    for (const row of PLACES.map((place) => Math.round(place * (data.rows - 1)))) {
      for (const factor of [0, 1 / 3, 3]) {
        const values = data.values.map((value, at) => (at === row ? factor * value : value));
        if (scoreWith(make, { ...data, values }).labels[row] !== 1)
          missed.push(`${file} row ${row} × ${factor.toFixed(2)}`);
      }
    }
  }
  return { planted: 3 * files.length * PLACES.length, missed };
}
