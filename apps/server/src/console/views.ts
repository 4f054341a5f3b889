// What the console's routes answer. Times are milliseconds since 1970, and a number that is not known is null.
import type { IncidentSeries, Labels } from "@tsad/core";
import type { SeriesView, Span } from "@tsad/report/charts";
import type { MonitorReport } from "../monitors/monitor.js";

export type MarkKind = "acknowledged" | "silenced" | "no anomaly" | "new normal";

export interface Mark {
  kind: MarkKind;
  at: number;
  note: string;
  /** When a silence ends. */
  until: number | null;
}

export interface Paged<Item> {
  items: Item[];
  total: number;
  /** From 1. */
  page: number;
  pageSize: number;
}

/** Times with their values and bands, few enough for a small chart. */
export interface Sketch {
  points: [time: number, value: number | null, lower: number | null, upper: number | null][];
  events: Span[];
}

export interface SourceName {
  id: string;
  name: string;
}

export interface Member extends Omit<IncidentSeries, "start" | "end" | "peak"> {
  start: number;
  end: number | null;
  peak: number;
  /** The detector expects no value, so `expected` is the median of the rows before. */
  isUsual?: boolean;
  /** Its series has several features. */
  isWide?: boolean;
  /** Its stored history, if it has one. */
  history?: number;
  sketch?: Sketch;
}

export interface IncidentBrief {
  id: string;
  source: SourceName;
  isOpen: boolean;
  severity: "warning" | "critical";
  reason: string;
  start: number;
  end: number | null;
  labels: Labels;
  seriesCount: number;
  explanation?: string;
  worst?: Member;
  mark?: Mark;
}

export interface IncidentDetail extends IncidentBrief {
  members: Paged<Member>;
  /** The marks that it can be given now. */
  offers: MarkKind[];
  /** What a silence of it would match. */
  matchers: Labels;
}

export interface SeriesBrief {
  history: number;
  source: SourceName;
  key: string;
  labels: Labels;
  state: "anomalous" | "no data" | "silenced" | "learning" | "normal";
  latest?: { time: number; value: number | null; expected: number | null; excess: number | null };
  sketch?: Sketch;
}

export interface SeriesDetail extends SeriesBrief {
  incidents: Paged<IncidentBrief>;
}

export interface HistoryView {
  /** Absent if the stretch has no rows. */
  view?: SeriesView;
  shown: Span;
  /** From the first row that is kept to the last. */
  kept?: Span;
  rows: number;
  unscored: number;
  /** All of them, drawn or not. */
  features: readonly string[];
}

export interface Tuning {
  /** Absent where the detector has none. */
  sensitivity?: number;
  direction: "both" | "up" | "down";
  /** As for `--min-change`; empty for none. */
  minChange: string;
}

export interface SourceBrief extends SourceName {
  kind: "monitor" | "series" | "entities";
  detector: string;
  series: number;
  open: number;
  report?: MonitorReport;
  /** The present settings, where others can be tried. */
  tuning?: Tuning;
}

export interface Overview {
  now: number;
  open: number;
  /** Open, and with no mark. */
  unattended: number;
  /** Why nothing can be stored, if so. */
  failure?: string;
  retention: { ms: number; leastRows: number; mostBytes: number };
  sources: SourceBrief[];
}

export interface Trial {
  /** Whether detectors were run again, as another sensitivity needs. If not, the stored scores were used. */
  isReplayed: boolean;
  series: number;
  ofSeries: number;
  rows: number;
  span?: Span;
  /** How many incidents the present settings give on the same rows, and how many the tried ones. */
  present: number;
  tried: number;
  /** The latest of either. */
  incidents: (IncidentBrief & { fate: "kept" | "new" | "dropped" })[];
  config: string;
  flags: string;
}
