import { type Labels, MISSING } from "@tsad/core";
import type { Span } from "@tsad/report/charts";
import type { Recorded } from "../history/catalogue.js";
import { END, type History, type Latest } from "../history/history.js";
import type { Stretch } from "../history/runs.js";
import { Refusal } from "../refusal.js";
import { labelMatcher } from "../silences/silences.js";
import type { Sliced } from "../slices.js";
import { orNull, sketchOf, viewOf } from "./charting.js";
import { pageOf, wordsIn } from "./paging.js";
import { nameOfSource, type Source, type Sources } from "./sources.js";
import type { HistoryView, Paged, SeriesBrief } from "./views.js";

export const SERIES_ORDERS = ["state", "name", "value", "score", "time"] as const;

export interface SeriesFilter {
  q?: string;
  source?: string;
  sort?: (typeof SERIES_ORDERS)[number];
  reverse?: boolean;
}

interface Listed {
  series: Recorded;
  state: SeriesBrief["state"];
  latest?: Latest;
}

const SERIES_PER_PAGE = 50;
const SKETCHED_ROWS = 60;
const STATES: SeriesBrief["state"][] = ["anomalous", "no data", "silenced", "normal", "learning"];
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** What is not known comes last. */
const falling = (a = Number.NaN, b = Number.NaN): number =>
  Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || b - a || 0;

const ORDERS: Record<(typeof SERIES_ORDERS)[number], (a: Listed, b: Listed) => number> = {
  state: (a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state),
  name: () => 0,
  value: (a, b) => falling(a.latest?.value, b.latest?.value),
  score: (a, b) => falling(a.latest?.excess, b.latest?.excess),
  time: (a, b) => falling(a.latest?.time, b.latest?.time),
};

/** A word is a part of its name or of a label. `name=value` is a whole label, and `*` in that is any text. */
function searchFor(query: string | undefined): (series: Recorded) => boolean {
  const tests = wordsIn(query).map((word): ((pairs: string[][], key: string) => boolean) => {
    const [, name, value] = /^([^=]+)=(.+)$/.exec(word) ?? [];
    if (name === undefined)
      return (pairs, key) => key.includes(word) || pairs.some((pair) => pair.join("=").includes(word));
    const matches = labelMatcher({ [name]: value });
    return (pairs, key) => key === word || matches(Object.fromEntries(pairs));
  });
  return ({ key, labels }) =>
    tests.every((test) =>
      test(
        Object.entries(labels).map((pair) => pair.map((text) => text.toLowerCase())),
        key.toLowerCase(),
      ),
    );
}

export class SeriesViews {
  constructor(
    private readonly history: History,
    private readonly sources: Sources,
  ) {}

  *list({ q, source: only, sort = "state", reverse }: SeriesFilter, page: number): Sliced<Paged<SeriesBrief>> {
    const matches = searchFor(q);
    const found: Listed[] = [];
    for (const source of this.sources.all()) {
      if (only !== undefined && source.stored.name !== only) continue;
      for (const series of this.history.catalogue.of(source.stored.name).values()) {
        if (matches(series)) found.push(this.#listed(source, series));
        yield;
      }
    }
    const sign = reverse ? -1 : 1;
    found.sort((a, b) => sign * (ORDERS[sort](a, b) || byName(a.series.key, b.series.key)));
    return pageOf(found.length, SERIES_PER_PAGE, page, (offset, limit) =>
      found.slice(offset, offset + limit).map((listed) => this.#brief(listed)),
    );
  }

  one(source: string, key: string): SeriesBrief {
    const series = this.history.catalogue.of(source).get(key);
    if (!series) throw new Refusal(404, "there is no such series; it may have been forgotten");
    return this.#brief(this.#listed(this.sources.require(source), series));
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

  #listed({ stored }: Source, series: Recorded): Listed {
    const { departure, silence } = stored.series.get(series.key) ?? {};
    const latest = this.history.latestOf(series);
    const isLearning = !latest || (Number.isNaN(latest.excess) && !Number.isNaN(latest.value));
    const calm = stored.isSilenced(series.labels, Date.now()) ? "silenced" : isLearning ? "learning" : "normal";
    return { series, latest, state: silence ? "no data" : departure ? "anomalous" : calm };
  }

  #brief({ series, state, latest }: Listed): SeriesBrief {
    const { id, source, key, labels } = series;
    return {
      history: id,
      source: { id: source, name: nameOfSource(source) },
      key,
      labels,
      state,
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
