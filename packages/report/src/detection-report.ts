import { type AnomalyEvent, concatValues, OUTLIER, type Outcome, type Writer } from "@tsad/core";
import { eventColumnsIn, inInputOrder, positionOf, StrongestEvents, usedColumns } from "./event-table.js";
import { formatCount } from "./format.js";
import { renderPage, type Section } from "./page.js";
import { SeriesRecorder } from "./series-recorder.js";
import { plotPrecisionRecallCurve, plotRocCurve } from "./svg/curves.js";

/** At 16 bytes a point, this leaves room for all else within 3 MB. */
const POINTS_PER_PAGE = 120_000;
const MOST_SERIES = 12;
const MOST_SHADED = 5000;
const MOST_LISTED = 300;
const MOST_SHARES = 30;

export interface ReportText {
  title: string;
  /** Lines under the title. */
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
  #rows = 0;
  #flagged = 0;
  #events = 0;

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
        rowAt: (index) => this.#rows + place(index),
        truthAt: truth && ((index) => truth[place(index)]),
      });
    }
    if (truth) this.#truth.push(truth);
    for (const { data, scored } of blocks) {
      this.#rows += data.rows;
      this.#flagged += scored.labels.reduce((count, label) => count + Number(label === OUTLIER), 0);
      if (truth) this.#scores.push(scored.scores);
    }
    this.#events += events.length;
    this.#strongest.add(events);
    for (const { blame } of events)
      for (const { feature, share } of blame) this.#shares.set(feature, (this.#shares.get(feature) ?? 0) + share);
  }

  toHtml({ title, notes = [], sections = [] }: ReportText): string {
    const { events } = this.#strongest;
    const keys = [...new Set([...events.map(({ key }) => key), ...this.#series.keys()])].slice(0, MOST_SERIES);
    const recorders = keys.map((key) => this.#series.get(key) as SeriesRecorder);
    const points = Math.floor(POINTS_PER_PAGE / recorders.reduce((count, recorder) => count + recorder.traceCount, 0));
    const summary = [
      `${formatCount(this.#events, "event")} in ${formatCount(this.#rows, "row")}, with ${formatCount(this.#flagged, "row")} flagged.`,
      ...(this.#series.size > keys.length
        ? [`The ${keys.length} series with the strongest events are shown, of ${this.#series.size}.`]
        : []),
      ...(this.#events > events.length ? [`The ${events.length} strongest events are shaded.`] : []),
    ];
    return renderPage({
      title,
      sections: [
        { notes: [summary.join(" "), ...notes] },
        ...sections,
        ...keys.map((key, i) => ({
          title: key,
          series: {
            zone: this.zone,
            ...recorders[i].view(
              events.filter((event) => event.key === key),
              points,
            ),
          },
        })),
        ...this.#eventSection(events, keys),
        ...this.#shareSection(),
        ...this.#curveSection(),
      ],
    });
  }

  #eventSection(events: AnomalyEvent[], keys: string[]): Section[] {
    if (events.length === 0) return [];
    const listed = inInputOrder(events.slice(0, MOST_LISTED));
    const shares = ({ blame }: AnomalyEvent): string =>
      blame.length > 1 ? blame.map(({ feature, share }) => `${feature} ${percent(share)}`).join(", ") : "";
    const columns = usedColumns(
      [...eventColumnsIn(this.zone, this.dated), { heading: "shares", text: shares }],
      listed,
    );
    const table = {
      headings: columns.map(({ heading }) => heading),
      rows: listed.map((event) => columns.map(({ text }) => text(event).slice(0, 300))),
      jumps: listed.map(({ key, start, end }) =>
        keys.includes(key)
          ? {
              series: keys.indexOf(key),
              span: [positionOf(start, this.dated), positionOf(end, this.dated)] as [number, number],
            }
          : undefined,
      ),
    };
    const note = `${this.#events > listed.length ? `The ${listed.length} with the highest scores. ` : ""}Choose one to see it in the charts.`;
    return [{ title: "Events", notes: [note], table }];
  }

  #shareSection(): Section[] {
    if (this.#shares.size < 2) return [];
    const ranked = [...this.#shares].sort((a, b) => b[1] - a[1]).slice(0, MOST_SHARES);
    const rows = ranked.map(([feature, sum]) => [
      feature,
      { share: sum / ranked[0][1], text: percent(sum / this.#events) },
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
