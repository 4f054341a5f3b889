// npm run tune [-- SETTING...]: moves each of the defaults' settings down and up, and to where its rule is off, and prints
// the figures on the data that it is chosen on and on data that it is not. A rule that gains on neither should go.
import { Auto, AutoStream, Baseline } from "@tsad/auto";
import { mean } from "@tsad/core";
import { SETTINGS } from "../../../packages/auto/src/baseline/settings.js";
import { listSeries, readSeries } from "../quality/corpus.js";
import { OTHER_KINDS, TUNED_KINDS } from "../quality/everyday-kinds.js";
import { type EverydaySeries, everydaySeries } from "../quality/everyday-series.js";
import {
  meanEventF1,
  nabFigures,
  readLabelled,
  readNab,
  readServers,
  readSkab,
  seriesFigures,
  serverFigures,
  skabFigures,
} from "../quality/labelled.js";
import { falseEventRates, judgeEveryday, summarise } from "../quality/made-up.js";
import type { Maker } from "../quality/verdicts.js";

type Name = keyof typeof SETTINGS;

/** The values at which a rule does nothing. */
const OFF: Partial<Record<Name, number>> = {
  tailReach: 0,
  tailRatio: 1e9,
  dipRatio: 1e9,
  fewestIncidents: 1e9,
  jumpSigmas: 1e9,
  logCost: 0,
  runBound: 1e9,
  longBound: 1e9,
  driftBound: 1e9,
  hold: 1,
  noiseMemory: 1e9,
  youngRows: 0,
  bent: 1e9,
  trendRate: 0,
  varianceRatio: 1e9,
  faintScore: 0,
  aloneScore: 0,
  aloneShape: 0,
  shiftBound: 1e9,
  driftShare: 1,
};
/** Settings that only Auto has. The others are the model of normal's. */
const OF_SHAPES: Name[] = ["plainCaution", "faintScore", "faintHeight", "departureWeight"];
const OF_COLUMNS: Name[] = [
  "aloneScore",
  "aloneBacking",
  "aloneShape",
  "pooledShare",
  "pooledHeight",
  "shiftBound",
  "moods",
  "driftShare",
];
const STEP = 1.25;

const [cloud, nab, servers, skab] = [
  await readLabelled("cloud"),
  await readNab(),
  await readServers(),
  await readSkab(),
];
const tuned = everydaySeries(TUNED_KINDS, 10, 1);
const other = everydaySeries(OTHER_KINDS, 10, 2);

function everydayF1(make: Maker, all: EverydaySeries[]): number {
  const { recall, precision } = summarise(all.map((series) => judgeEveryday(make, series)));
  return (2 * recall * precision) / (recall + precision);
}

function figuresFor(name: Name): Record<string, number> {
  if (OF_COLUMNS.includes(name)) return { ...serverFigures(Auto, servers), skab: skabFigures(Auto, skab).f1 };
  if (OF_SHAPES.includes(name)) {
    const { vusPr } = seriesFigures(
      Auto,
      listSeries()
        .filter(({ tuning }) => tuning)
        .map(readSeries),
    );
    return { vusPr, cloud: meanEventF1(Auto, cloud), "other kinds": everydayF1(Auto, other) };
  }
  return {
    everyday: everydayF1(Baseline, tuned),
    cloud: meanEventF1(Baseline, cloud),
    "everyday stream": everydayF1(AutoStream, tuned),
    "cloud stream": meanEventF1(AutoStream, cloud),
    nab: nabFigures(AutoStream, nab).alarms / 100,
    "other kinds": everydayF1(Baseline, other),
    "other kinds stream": everydayF1(AutoStream, other),
    "false events in noise": mean(Object.values(falseEventRates(AutoStream, 3))),
  };
}

const onlyOff = process.argv.includes("off");
const asked = process.argv.slice(2).filter((name): name is Name => Object.hasOwn(SETTINGS, name));
const known = new Map<string, Record<string, number>>();
for (const name of asked.length > 0 ? asked : (Object.keys(onlyOff ? OFF : SETTINGS) as Name[])) {
  const own = SETTINGS[name];
  const group = String([OF_SHAPES, OF_COLUMNS].findIndex((names) => names.includes(name)));
  const before = known.get(group) ?? figuresFor(name);
  known.set(group, before);
  const near = [own / STEP, own * STEP].map((value) => (Number.isInteger(own) && own > 4 ? Math.round(value) : value));
  for (const value of [...(onlyOff ? [] : near.filter((each) => name !== "pooledShare" || each < 1)), OFF[name]]) {
    if (value === undefined) continue;
    SETTINGS[name] = value;
    const changes = Object.entries(figuresFor(name)).map(
      ([figure, after]) => `${figure} ${(after - before[figure]).toFixed(3)}`,
    );
    console.log(`${name} ${own} → ${Number(value.toPrecision(3))}: ${changes.join(", ")}`);
  }
  SETTINGS[name] = own;
}
