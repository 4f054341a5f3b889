// What would have fired with other settings. The rows go through the same rules and the same grouping as live ones.
import {
  type Blueprint,
  Departures,
  type Detector,
  type Incident,
  type IncidentNews,
  KeyedDetectors,
  MISSING,
  NORMAL,
  OUTLIER,
  Pipeline,
  type SeriesPart,
  type Stage,
  sliceRows,
} from "@tsad/core";
import type { Recorded } from "../history/catalogue.js";
import { stretchOf } from "../history/figures.js";
import { END } from "../history/history.js";
import { SET_ASIDE, type StoredRows } from "../history/row-codec.js";
import { Refusal } from "../refusal.js";
import type { Sliced } from "../slices.js";
import type { Storage } from "../store/stored-pipeline.js";
import { briefOf, memberOf } from "./incident-views.js";
import type { Source } from "./sources.js";
import { departuresIn, detectorSpecOf, rulesOf, toPaste, tuningOf } from "./tuning.js";
import type { Trial, Tuning } from "./views.js";

/** Each takes a few seconds. */
const MOST_READ_ROWS = 4e6;
const MOST_REPLAYED_ROWS = 150_000;
const MOST_REPLAYED_SERIES = 200;
const ROWS_AT_ONCE = 512;
const MOST_LISTED = 50;

/** One side of the comparison. */
class Run {
  readonly #pipeline: Pipeline;
  readonly #incidents = new Map<string, Incident>();

  constructor(source: Source, detector: Blueprint<Detector>, stages: Stage[]) {
    const { incidents, mergeGap } = source.monitor?.spec ?? {};
    const options = { stages, mergeGap, incidents: { ...incidents, noDataAfter: 0 }, arrival: "stream" as const };
    this.#pipeline = new Pipeline(new KeyedDetectors(detector), options);
    this.#pipeline.hold();
  }

  judge(part: SeriesPart): void {
    this.#note(this.#pipeline.conclude([{ data: part.data }], [part]));
  }

  *replay({ key, labels }: Recorded, { data, states }: StoredRows): Sliced {
    const values = data.values.map((value, i) =>
      states[Math.floor(i / data.width)] === SET_ASIDE ? Number.NaN : value,
    );
    for (let start = 0; start < data.rows; start += ROWS_AT_ONCE) {
      const rows = sliceRows({ ...data, values }, start, Math.min(data.rows, start + ROWS_AT_ONCE));
      this.#note(this.#pipeline.step({ data: rows, keys: new Array(rows.rows).fill(key), labelsOf: () => labels }));
      yield;
    }
    this.#pipeline.detectors.delete(key);
  }

  finish(): Incident[] {
    this.#note(this.#pipeline.release());
    return [...this.#incidents.values()];
  }

  #note({ incidents = [], revised = [] }: Partial<IncidentNews>): void {
    for (const incident of [...incidents, ...revised]) this.#incidents.set(incident.id, incident);
  }
}

/** The rows as the detector scored them, before any rule or mark. */
function asScored(
  { key, labels, features }: Recorded,
  { data, scores, thresholds, states, band }: StoredRows,
): SeriesPart {
  const flags = states.map((state, row) =>
    state <= MISSING ? MISSING : state === OUTLIER || scores[row] >= thresholds[row] ? OUTLIER : NORMAL,
  );
  const reachAt = (row: number, j: number): number => {
    const departure = data.values[row * data.width + j] - (band?.expected[j][row] ?? Number.NaN);
    return Math.abs(departure / ((band?.upper[j][row] ?? 0) - (band?.lower[j][row] ?? 0))) || Number.MIN_VALUE;
  };
  const explain = (row: number): { shares: Float64Array } => ({
    shares: Float64Array.from(features, (_, j) => reachAt(row, j)),
  });
  return { key, labels, data, features, scored: { scores, thresholds, labels: flags, extras: {}, explain, ...band } };
}

/** Gives a test of whether an incident has a series in one of these at the same time. */
function overlapWith(incidents: readonly Incident[]): (incident: Incident) => boolean {
  const spans = new Map<string, { from: number; to: number }[]>();
  for (const series of incidents.flatMap((incident) => incident.series))
    if (!spans.get(series.key)?.push(stretchOf(series))) spans.set(series.key, [stretchOf(series)]);
  return (incident) =>
    incident.series.some((series) => {
      const { from, to } = stretchOf(series);
      return spans.get(series.key)?.some((other) => other.from <= to && from <= other.to);
    });
}

export function* runTrial({ history, blueprintOf }: Storage, source: Source, tuning: Tuning): Sliced<Trial> {
  const own = tuningOf(source);
  if (!own) throw new Refusal(409, "its detector gives no expected values, so there is nothing to try");
  const isReplayed = tuning.sensitivity !== undefined && tuning.sensitivity !== own.sensitivity;
  const detector = blueprintOf(JSON.stringify(detectorSpecOf(source.detector, tuning)));
  const runs = [
    new Run(source, source.detector, departuresIn(source)),
    new Run(source, detector, [Departures(rulesOf(tuning))]),
  ];
  const known = history.catalogue.of(source.stored.name);
  const all = [...known.values()];
  const latest = (series: Recorded, rows: number): StoredRows =>
    history.read(series, { from: END, to: END, before: rows });
  const covered = { series: 0, rows: 0, from: Infinity, to: -Infinity };
  const cover = ({ data: { rows, times } }: StoredRows): void => {
    covered.series++;
    covered.rows += rows;
    covered.from = Math.min(covered.from, times[0] ?? Infinity);
    covered.to = Math.max(covered.to, times.at(-1) ?? -Infinity);
  };

  const peaks = new Map<Recorded, number>();
  for (const series of all) {
    const rows = latest(series, Math.ceil(MOST_READ_ROWS / all.length));
    const peak = rows.scores.reduce((most, score, row) => Math.max(most, score / rows.thresholds[row] || 0), 0);
    peaks.set(series, peak);
    if (!isReplayed) cover(rows);
    if (!isReplayed && peak >= 1) for (const run of runs) run.judge(asScored(series, rows));
    yield;
  }
  // A detector's scores depend on its sensitivity, so it runs again, on the series that came nearest to firing.
  for (const [series] of isReplayed ? [...peaks].sort((a, b) => b[1] - a[1]) : []) {
    if (covered.rows >= MOST_REPLAYED_ROWS || covered.series >= MOST_REPLAYED_SERIES) break;
    const rows = latest(series, MOST_REPLAYED_ROWS);
    cover(rows);
    for (const run of runs) yield* run.replay(series, rows);
  }

  const [present, tried] = runs.map((run) => run.finish());
  const [wasPresent, isTried] = [present, tried].map(overlapWith);
  const fates = [
    ...tried.map((incident) => ({ incident, fate: wasPresent(incident) ? ("kept" as const) : ("new" as const) })),
    ...present.filter((incident) => !isTried(incident)).map((incident) => ({ incident, fate: "dropped" as const })),
  ].sort((a, b) => String(b.incident.start).localeCompare(String(a.incident.start)));
  const incidents = fates.slice(0, MOST_LISTED).map(({ incident, fate }) => {
    const [worst] = incident.series;
    const series = known.get(worst.key);
    const member = memberOf(worst, series?.id, series && history.read(series, stretchOf(worst)));
    if (member.sketch) member.sketch.events = [[member.start, member.end ?? covered.to]];
    return { ...briefOf(incident, source.stored.name, member), fate };
  });
  return {
    isReplayed,
    series: covered.series,
    ofSeries: all.length,
    rows: covered.rows,
    span: covered.rows > 0 ? [covered.from, covered.to] : undefined,
    present: present.length,
    tried: tried.length,
    incidents,
    ...toPaste(source, tuning),
  };
}
