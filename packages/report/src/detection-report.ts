import { type AnomalyEvent, concatValues, OUTLIER, type Outcome, type Writer } from "@tsad/core";
import { eventColumnsIn, inInputOrder, positionOf, StrongestEvents, usedColumns } from "./event-table.js";
import { sentenceOf, summaryOf } from "./findings.js";
import { renderPage, type Section } from "./page.js";
import { SeriesRecorder } from "./series-recorder.js";
import { plotPrecisionRecallCurve, plotRocCurve } from "./svg/curves.js";

/** At 16 bytes a point, this leaves room for all else within 3 MB. */
const POINTS_PER_PAGE = 120_000;
const MOST_SERIES = 12;
/** Further series with events, whose charts are coarser and open on demand. */
const MOST_FOLDED = 48;
const MOST_TOLD = 3;
const MOST_SHADED = 5000;
const MOST_LISTED = 300;
const MOST_SHARES = 30;

export interface ReportText {
  title: string;
  /** Lines at the end. */
  notes?: readonly string[];
  /** Placed before the charts. */
  sections?: readonly Section[];
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

/** A pipeline's writer that gathers what the report shows. */
export class DetectionReport implements Writer {
  /** Where times are shown. Defaults to UTC. */
  zone?: string;
  readonly #series = new Map<string, SeriesRecorder>();
  readonly #strongest = new StrongestEvents(MOST_SHADED);
  readonly #shares = new Map<string, number>();
  readonly #truth: Float64Array[] = [];
  readonly #scores: Float64Array[] = [];
  readonly #keysWithEvents = new Set<string>();
  readonly #counts = { rows: 0, flagged: 0, unscored: 0, events: 0 };

  /** `dated` says whether the rows' times are instants. */
  constructor(private readonly dated = false) {}

  write({ blocks, series, events }: Outcome): void {
    const truths = blocks.flatMap(({ truth }) => (truth ? [truth] : []));
    const truth = truths.length > 0 ? concatValues(truths) : undefined;
    for (const { key, rows, data, scored, features } of series) {
      const recorder = this.#series.get(key) ?? new SeriesRecorder(this.dated);
      this.#series.set(key, recorder);
      const place = (index: number): number => (rows ? rows[index] : index);
      const { expected, lower, upper } = scored;
      recorder.add({
        data,
        scored,
        band: expected && lower && upper && { expected, lower, upper, features },
        rowAt: (index) => this.#counts.rows + place(index),
        truthAt: truth && ((index) => truth[place(index)]),
      });
    }
    if (truth) this.#truth.push(truth);
    for (const { data, scored } of blocks) {
      this.#counts.rows += data.rows;
      this.#counts.unscored += scored.scores.reduce((count, score) => count + Number(Number.isNaN(score)), 0);
      this.#counts.flagged += scored.labels.reduce((count, label) => count + Number(label === OUTLIER), 0);
      if (truth) this.#scores.push(scored.scores);
    }
    this.#counts.events += events.length;
    for (const { key } of events) this.#keysWithEvents.add(key);
    this.#strongest.add(events);
    for (const { blame } of events)
      for (const { feature, share } of blame) this.#shares.set(feature, (this.#shares.get(feature) ?? 0) + share);
  }

  toHtml({ title, notes = [], sections = [] }: ReportText): string {
    const { events } = this.#strongest;
    const struck = [...new Set(events.map(({ key }) => key))].slice(0, MOST_SERIES + MOST_FOLDED);
    const keys = [...new Set([...struck, ...this.#series.keys()])].slice(0, Math.max(MOST_SERIES, struck.length));
    const columns = eventColumnsIn(this.zone, this.dated);
    const counts = { ...this.#counts, series: this.#series.size, seriesWithEvents: this.#keysWithEvents.size };
    return renderPage({
      title,
      sections: [
        { notes: [summaryOf(counts)], findings: events.slice(0, MOST_TOLD).map((event) => sentenceOf(event, columns)) },
        ...sections,
        ...this.#eventSection(events, keys),
        { title: "Charts", notes: this.#chartNotes(keys.length, struck.length, events.length) },
        ...this.#chartSections(events, keys),
        ...this.#shareSection(),
        ...this.#curveSection(),
        { title: notes.length > 0 ? "Notes" : undefined, notes },
      ],
    });
  }

  #chartNotes(drawn: number, struck: number, shaded: number): string[] {
    const which = struck < this.#keysWithEvents.size ? "with the strongest events" : "with events";
    const parts = [
      struck > 0 && `${struck} ${which}`,
      drawn > struck && `${drawn - struck} ${struck < this.#keysWithEvents.size ? "more" : "with no event"}`,
    ];
    return [
      ...(this.#series.size > 1
        ? [`Of ${this.#series.size} series, these are ${parts.filter(Boolean).join(" and ")}.`]
        : []),
      ...(this.#counts.events > shaded ? [`The ${shaded} strongest events are shaded.`] : []),
    ];
  }

  #chartSections(events: AnomalyEvent[], keys: string[]): Section[] {
    const recorders = keys.map((key) => this.#series.get(key) as SeriesRecorder);
    const traces = (some: SeriesRecorder[]): number => some.reduce((count, each) => count + each.traceCount, 0);
    const foldedPoints = keys.length > MOST_SERIES ? POINTS_PER_PAGE / 3 : 0;
    const ofOpen = (POINTS_PER_PAGE - foldedPoints) / traces(recorders.slice(0, MOST_SERIES));
    const ofFolded = foldedPoints / traces(recorders.slice(MOST_SERIES));
    return keys.map((key, i) => {
      const folded = i >= MOST_SERIES;
      const own = events.filter((event) => event.key === key);
      const view = recorders[i].view(own, Math.floor(folded ? ofFolded : ofOpen));
      return { title: key, folded, series: { zone: this.zone, ...view } };
    });
  }

  /** Only events of the series that are drawn are listed, so that each can be opened. */
  #eventSection(events: AnomalyEvent[], keys: string[]): Section[] {
    if (events.length === 0) return [];
    const undrawn = events.findIndex(({ key }) => !keys.includes(key));
    const listed = inInputOrder(events.slice(0, Math.min(MOST_LISTED, undrawn < 0 ? Infinity : undrawn)));
    const shares = ({ blame }: AnomalyEvent): string =>
      blame.length > 1 ? blame.map(({ feature, share }) => `${feature} ${percent(share)}`).join(", ") : "";
    const columns = usedColumns(
      [...eventColumnsIn(this.zone, this.dated), { heading: "shares", text: shares }],
      listed,
    );
    const table = {
      headings: columns.map(({ heading }) => heading),
      rows: listed.map((event) => columns.map(({ text }) => text(event).slice(0, 300))),
      jumps: listed.map(({ key, start, end }) => ({
        series: keys.indexOf(key),
        span: [positionOf(start, this.dated), positionOf(end, this.dated)] as [number, number],
      })),
    };
    const note = `${this.#counts.events > listed.length ? `The ${listed.length} with the highest scores. ` : ""}Choose one to see it in the charts.`;
    return [{ title: "Events", notes: [note], table }];
  }

  #shareSection(): Section[] {
    if (this.#shares.size < 2) return [];
    const ranked = [...this.#shares].sort((a, b) => b[1] - a[1]).slice(0, MOST_SHARES);
    const rows = ranked.map(([feature, sum]) => [
      feature,
      { share: sum / ranked[0][1], text: percent(sum / this.#counts.events) },
    ]);
    return [{ title: "Features", table: { headings: ["feature", "mean share of an event's score"], rows } }];
  }

  #curveSection(): Section[] {
    if (this.#truth.length === 0) return [];
    const [allTruth, allScores] = [concatValues(this.#truth), concatValues(this.#scores)];
    const isKnown = (_: number, row: number): boolean => !Number.isNaN(allTruth[row]);
    const [truth, scores] = [allTruth.filter(isKnown), allScores.filter(isKnown)];
    const title = "Against the labels";
    if (!truth.includes(1) || !truth.includes(0))
      return [{ title, notes: ["All labels are the same, so ROC and PR curves are undefined."] }];
    return [{ title, figures: [plotRocCurve(truth, scores), plotPrecisionRecallCurve(truth, scores)] }];
  }
}
