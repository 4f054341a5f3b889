import Type, { type Static } from "typebox";

/** What tells a series apart: its key columns, or its labels in the sense of Prometheus. */
export type Labels = Readonly<Record<string, string>>;

/** An ISO time. Where rows have no instants it is their step, or else their place in the series from 0. */
export type Moment = string | number;

/** One series' share in an incident. The figures are those of its worst row. */
export interface IncidentSeries {
  key: string;
  labels: Labels;
  start: Moment;
  /** Its last flagged or absent row; null while it lasts. */
  end: Moment | null;
  peak: Moment;
  score?: number;
  reason?: string;
  feature?: string;
  value?: number;
  expected?: number;
  lower?: number;
  upper?: number;
}

/** Which labels account for an incident's change. */
export interface IncidentExplanation {
  /** A sentence for each cause. */
  summary: string;
  causes: { where: Labels; value: number; expected: number; share: number }[];
}

/** What a person is told about, as plain JSON. */
export interface Incident {
  /** The same in every message about it, and for the same rows wherever they are scored. */
  id: string;
  status: "open" | "resolved";
  /** Why this message is sent. */
  change: "opened" | "updated" | "resolved";
  start: Moment;
  end: Moment | null;
  severity: "warning" | "critical";
  /** The commonest among its series. */
  reason: string;
  /** Those that all its series share. */
  labels: Labels;
  seriesCount: number;
  /** At most 1,000, the worst first. */
  series: IncidentSeries[];
  /** Of several series, where the pipeline has an `explain` option and their labels point to a cause. */
  explanation?: IncidentExplanation;
  /** Under `tsad watch`, the monitor that found it. */
  monitor?: string;
}

/** Whether a person has asked to hear nothing of a series at that time. */
export type IsSilenced = (labels: Labels, time: number) => boolean;

export interface IncidentNews {
  /** What to tell, in order: each incident when it opens, when it grows markedly and when it resolves. */
  incidents: readonly Incident[];
  /** The latest form of those that have changed too little to tell. For sinks that keep a record. */
  revised: readonly Incident[];
}

const count = (initial: number, minimum: number, description: string): Type.TInteger =>
  Type.Integer({ default: initial, minimum, maximum: 1e6, description });

export const DEFAULT_INCIDENT_OPTIONS = { resolveAfter: 3, groupWithin: 2, noDataAfter: 3 };

export const incidentOptions = Type.Object(
  {
    resolveAfter: count(
      DEFAULT_INCIDENT_OPTIONS.resolveAfter,
      1,
      "Normal rows in a row after which a series has recovered.",
    ),
    groupWithin: count(
      DEFAULT_INCIDENT_OPTIONS.groupWithin,
      0,
      "Series that depart within this many steps of each other are one incident.",
    ),
    noDataAfter: count(
      DEFAULT_INCIDENT_OPTIONS.noDataAfter,
      0,
      "Absent rows after which a punctual series has stopped reporting; 0 for never.",
    ),
  },
  { description: "How flagged rows become incidents." },
);

export type IncidentOptions = Static<typeof incidentOptions>;

/** A stretch in which one series was wrong or absent. Times are milliseconds, or steps times 1,000. */
export interface Episode extends Omit<IncidentSeries, "start" | "end" | "peak"> {
  start: number;
  /** Its last flagged or absent row so far. */
  end: number;
  peak: number;
  /** The score as a multiple of its threshold, which compares across series and detectors. */
  excess: number;
  ended: boolean;
}

/** From one series to whatever groups them: an episode has begun, grown or ended. */
export interface Signal {
  kind: "departure" | "silence";
  /** When the data showed it. */
  at: number;
  /** The series' usual time between rows; 0 if not known. */
  step: number;
  dated: boolean;
  episode: Episode;
}

/** What is this many times as bad as when it was last told is told again. */
export const MARKED_GROWTH = 2;
/** A score of this many times its threshold is critical. */
export const CRITICAL_EXCESS = 2;

export function hasWorsened(excess: number, told: number): boolean {
  return excess >= MARKED_GROWTH * told || (excess >= CRITICAL_EXCESS && told < CRITICAL_EXCESS);
}
