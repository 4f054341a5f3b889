// The figures of Auto and AutoStream at their default settings, each with its recorded floor and its target.
import { Auto, AutoStream } from "@tsad/auto";
import { sum } from "@tsad/core";
import { listSeries, readSeries } from "./corpus.js";
import { OTHER_KINDS, TUNED_KINDS } from "./everyday-kinds.js";
import { everydaySeries } from "./everyday-series.js";
import type { Figure } from "./figure.js";
import {
  meanEventF1,
  meanRocAuc,
  nabFigures,
  readLabelled,
  readNab,
  readServers,
  readSkab,
  seriesFigures,
  serverFigures,
  skabFigures,
} from "./labelled.js";
import { falseEventRates, judgeEveryday, summarise, wideFalseEventRate } from "./made-up.js";
import { everydayMistakes, missedBusinessEvents, plantedInBusiness } from "./right-answers.js";

/** No setting was chosen on series of this seed. */
const SEED = 2027;
const DEFAULTS = { Auto, AutoStream };
const HEAVY = ["heavyTailed", "seasonalHeavyTailed"];
const HEAVY_CEILINGS = { Auto: 6, AutoStream: 15 };

/** The least recall and precision, on the kinds that were tuned on and on the others. */
const EVERYDAY_FLOORS = { Auto: [0.96, 0.94], AutoStream: [0.94, 0.94] };

export function everydayFigures(): Figure[] {
  const sets = {
    "tuned kinds": everydaySeries(TUNED_KINDS, 20, SEED),
    "other kinds": everydaySeries(OTHER_KINDS, 20, SEED),
  };
  return Object.entries(DEFAULTS).flatMap(([name, make]) =>
    Object.entries(sets).flatMap(([kinds, all]): Figure[] => {
      const outcomes = all.map((series) => judgeEveryday(make, series));
      const { recall, precision, error, halfWidth } = summarise(outcomes);
      const [leastRecall, leastPrecision] = EVERYDAY_FLOORS[name as keyof typeof DEFAULTS];
      const target = name === "Auto" ? 0.98 : 0.92;
      const about = `${name}, everyday series, ${kinds}`;
      const early = sum(outcomes.map((outcome) => outcome.early)) / all.length;
      return [
        { name: `${about}: faults found`, value: recall, floor: leastRecall, target },
        { name: `${about}: precision`, value: precision, floor: leastPrecision, target },
        { name: `${about}: error of expected, in deviations`, value: error, ceiling: 0.5, target: 0.5 },
        { name: `${about}: the band's half-width`, value: halfWidth, ceiling: 8, target: 8 },
        ...(name === "Auto"
          ? []
          : [{ name: `${about}: false events a series while learning`, value: early, ceiling: 0.4 }]),
      ];
    }),
  );
}

export function noiseFigures(): Figure[] {
  return Object.entries(DEFAULTS).flatMap(([name, make]): Figure[] => {
    const rates = { ...falseEventRates(make, SEED), "38 columns": wideFalseEventRate(make, 38, SEED) };
    return Object.entries(rates).map(([kind, value]) => ({
      name: `${name}, false events in 10,000 rows: ${kind}`,
      value,
      ceiling: HEAVY.includes(kind) ? HEAVY_CEILINGS[name as keyof typeof DEFAULTS] : 1,
      target: 1,
    }));
  });
}

export async function answerFigures(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [name, make] of Object.entries(DEFAULTS)) {
    const mistakes = await everydayMistakes(make);
    const events = await missedBusinessEvents(make);
    const { planted, missed } = await plantedInBusiness(make);
    for (const mistake of [...mistakes, ...events, ...missed]) console.error(`${name}: ${mistake}`);
    figures.push(
      { name: `${name}, everyday files with a wrong answer`, value: mistakes.length, ceiling: 0, target: 0 },
      { name: `${name}, known business events missed`, value: events.length, ceiling: 0, target: 0 },
      {
        name: `${name}, values zeroed, cut or tripled, found of ${planted}`,
        value: planted - missed.length,
        floor: 79,
        target: planted,
      },
    );
  }
  return figures;
}

export async function verdictFigures(): Promise<Figure[]> {
  const cloud = await readLabelled("cloud");
  const servers = serverFigures(Auto, await readServers());
  const nab = nabFigures(AutoStream, await readNab());
  const skab = skabFigures(Auto, await readSkab());
  return [
    { name: "Auto, cloud: event F1", value: meanEventF1(Auto, cloud), floor: 0.53, target: 0.55 },
    { name: "AutoStream, cloud: event F1", value: meanEventF1(AutoStream, cloud), floor: 0.44, target: 0.48 },
    { name: "Auto, servers: AUC-PR", value: servers.aucPr, floor: 0.57, target: 0.45 },
    { name: "Auto, servers: event F1", value: servers.eventF1, floor: 0.43, target: 0.45 },
    { name: "Auto, servers: share of rows flagged", value: servers.flagged },
    { name: "AutoStream, NAB standard: first row of each alarm", value: nab.alarms, floor: 58, target: 60 },
    { name: "AutoStream, NAB: windows found of 116", value: nab.found },
    { name: "AutoStream, NAB: false alarms", value: nab.falseAlarms },
    { name: "AutoStream, NAB standard: every row, best threshold", value: nab.best },
    { name: "Auto, SKAB: F1", value: skab.f1, floor: 0.78, target: 0.78 },
    { name: "Auto, SKAB: false alarms", value: skab.falseAlarms },
  ];
}

export async function rankingFigures(): Promise<Figure[]> {
  const other = listSeries().filter(({ tuning }) => !tuning);
  const { vusPr, aucPr, eventF1 } = seriesFigures(Auto, other.map(readSeries));
  return [
    { name: "Auto, the other half of the series: VUS-PR", value: vusPr, floor: 0.71, target: 0.72 },
    { name: "Auto, the other half of the series: AUC-PR", value: aucPr },
    { name: "Auto, the other half of the series: event F1", value: eventF1 },
    {
      name: "Auto, ODDS tables: ROC AUC",
      value: meanRocAuc(Auto, await readLabelled("tabular")),
      floor: 0.89,
      target: 0.89,
    },
  ];
}
