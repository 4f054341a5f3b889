import { type Labels, MISSING } from "@tsad/core";
import type { Span } from "@tsad/report/charts";
import type { Recorded } from "../history/catalogue.js";
import { END, type History } from "../history/history.js";
import type { Stretch } from "../history/runs.js";
import { Refusal } from "../refusal.js";
import { labelMatcher } from "../silences/silences.js";
import { inSlices, type Sliced } from "../slices.js";
import { orNull, sketchOf, viewOf } from "./charting.js";
import { pageOf } from "./paging.js";
import { searchFor, sortingNameOf } from "./search.js";
import { nameOfSource, type Source, type Sources } from "./sources.js";
import type { HistoryView, Paged, SeriesBrief } from "./views.js";

export const SERIES_ORDERS = ["state", "name", "value", "score", "time"] as const;

export interface SeriesFilter {
  q?: string;
  source?: string;
  sort?: (typeof SERIES_ORDERS)[number];
  reverse?: boolean;
}

const SERIES_PER_PAGE = 50;
const SKETCHED_ROWS = 60;
const STATES: SeriesBrief["state"][] = ["anomalous", "no data", "silenced", "normal"];
const FIGURES = { value: "value", score: "excess", time: "time" } as const;

/** Telling "learning" from "normal" needs its latest row, which is not read for every series. */
function stateOf({ stored }: Source, { key, labels }: Recorded): SeriesBrief["state"] {
  const { departure, silence } = stored.series.get(key) ?? {};
  if (silence || departure) return silence ? "no data" : "anomalous";
  return stored.isSilenced(labels, Date.now()) ? "silenced" : "normal";
}

export class SeriesViews {
  constructor(
    private readonly history: History,
    private readonly sources: Sources,
  ) {}

  *list({ q, source: only, sort = "state", reverse }: SeriesFilter, page: number): Sliced<Paged<SeriesBrief>> {
    const matches = searchFor(q);
    const found: { source: Source; series: Recorded; rank: number; name: string }[] = [];
    for (const source of this.sources.all()) {
      if (only !== undefined && source.stored.name !== only) continue;
      const all = [...this.history.catalogue.of(source.stored.name).values()];
      yield* inSlices(all.length, (start, end) => {
        for (const series of all.slice(start, end).filter(matches))
          found.push({ source, series, rank: this.#rank(source, series, sort), name: sortingNameOf(series) });
      });
    }
    const sign = reverse ? -1 : 1;
    const isUnknown = ({ rank }: { rank: number }): number => Number(Number.isNaN(rank));
    found.sort(
      (a, b) =>
        isUnknown(a) - isUnknown(b) || sign * (a.rank - b.rank || (a.name < b.name ? -1 : Number(a.name > b.name))),
    );
    return pageOf(found.length, SERIES_PER_PAGE, page, (offset, limit) =>
      found.slice(offset, offset + limit).map(({ source, series }) => this.#brief(source, series)),
    );
  }

  one(source: string, key: string): SeriesBrief {
    const series = this.history.catalogue.of(source).get(key);
    if (!series) throw new Refusal(404, "there is no such series; it may have been forgotten");
    return this.#brief(this.sources.require(source), series);
  }

  /** How many series a silence with these labels would cover. */
  countMatching(labels: Labels): number {
    const matches = labelMatcher(labels);
    let count = 0;
    for (const { stored, monitor } of this.sources.all())
      for (const series of this.history.catalogue.of(stored.name).values())
        if (matches(series.labels, monitor?.name)) count++;
    return count;
  }

  chart(id: number, stretch: Stretch, feature?: string): HistoryView {
    const series = this.history.catalogue.get(id);
    if (!series) throw new Refusal(404, "its rows are no longer stored");
    const rows = this.history.read(series, stretch);
    const { times } = rows.data;
    const first = this.history.startOf(series);
    const last = this.history.read(series, { from: END, to: END, before: 1 }).data.times[0];
    const from = stretch.before || stretch.from === -END ? (times[0] ?? stretch.from) : stretch.from;
    const to = stretch.to === END ? (last ?? from) : Math.max(stretch.to, times.at(-1) ?? from);
    return {
      view: times.length > 0 ? viewOf(rows, feature) : undefined,
      shown: [Math.min(from, to), to],
      kept: first === undefined ? undefined : ([first, last] as Span),
      rows: times.length,
      unscored: rows.states.filter((state) => state <= MISSING).length,
      features: series.features,
    };
  }

  /** The lowest comes first. */
  #rank(source: Source, series: Recorded, sort: NonNullable<SeriesFilter["sort"]>): number {
    if (sort === "name") return 0;
    if (sort === "state") return STATES.indexOf(stateOf(source, series));
    return -(this.history.latestOf(series)?.[FIGURES[sort]] ?? Number.NaN);
  }

  #brief(from: Source, series: Recorded): SeriesBrief {
    const { id, source, key, labels } = series;
    const latest = this.history.latestOf(series);
    const state = stateOf(from, series);
    const isLearning = !latest || (Number.isNaN(latest.excess) && !Number.isNaN(latest.value));
    return {
      history: id,
      source: { id: source, name: nameOfSource(source) },
      key,
      labels,
      state: state === "normal" && isLearning ? "learning" : state,
      latest: latest && {
        time: latest.time,
        value: orNull(latest.value),
        expected: orNull(latest.expected),
        excess: orNull(latest.excess),
      },
      sketch: sketchOf(this.history.read(series, { from: END, to: END, before: SKETCHED_ROWS })),
    };
  }
}
