// What `detect` and `detectStream` take and give.
import type {
  Detector,
  Holiday,
  Incident,
  KnownRange,
  Labels,
  Matrix,
  Reason,
  Registry,
  RuleOptions,
  Spec,
} from "@tsad/core";

/** A number, a list of numbers, or a record such as `{ time, value }`. NaN and null are missing. */
export type Point = number | null | object;
/** A typed array is one series. */
export type Points<Item extends Point = Point> = ArrayLike<Item> | Matrix;

type FieldOf<Item> = Item extends readonly unknown[] ? string : Item extends object ? keyof Item & string : string;

/** Which fields of the records mean what. */
export interface FieldOptions<Item = Point> {
  /** Defaults to a field with a `Date`, or with an ISO or Unix time under a name such as `time` or `date`. */
  time?: FieldOf<Item> | false;
  /** What tells series apart. Defaults to a field named `key`. */
  key?: FieldOf<Item> | readonly FieldOf<Item>[] | false;
  /** What to judge. Defaults to the numeric fields, but for `id` and `label`. */
  columns?: readonly FieldOf<Item>[];
}

/** As the flags of `tsad detect`, with days and ranges in place of files. */
export interface ShapingOptions extends Pick<RuleOptions, "every" | "aggregate" | "zone" | "period"> {
  /** A country or region such as "US" or "DE-BY", or a list of such and of days. */
  holidays?: string | readonly (string | Holiday)[];
  known?: readonly (Omit<KnownRange, "start" | "end"> & {
    start: Date | string | number;
    end?: Date | string | number;
  })[];
}

export interface StreamOptions<Item = Point>
  extends FieldOptions<Item>,
    ShapingOptions,
    Omit<RuleOptions, keyof ShapingOptions | "last" | "failOnEvent"> {
  /** From 0 to 1. Higher finds more events. */
  sensitivity?: number;
  /** In place of the default: a detector, of which only the spec is used, a spec or a type name. */
  detector?: Detector | Spec | string;
  /** For type names beyond those of this package and the core. */
  registry?: Registry;
  /** How many normal rows in a row an event may contain. */
  mergeGap?: number;
  signal?: AbortSignal;
  /** With the share that is done, from 0 to 1; in a stream, with the number of points so far. */
  onProgress?(done: number): void;
}

export interface DetectOptions<Item = Point> extends StreamOptions<Item>, Pick<RuleOptions, "last" | "failOnEvent"> {
  /** In a browser, do the work in a Web Worker. Where there is none, as in Node, it is done on this thread. */
  worker?: boolean;
}

/** Null stands for what is missing or unknown. */
export interface Reading {
  value: number | null;
  expected: number | null;
  lower: number | null;
  upper: number | null;
}

/** One for each point, in their order; or one for each bucket. With several features, the reading is the first's. */
export interface DetectedRow extends Reading {
  index: number;
  time?: Date;
  key?: string;
  /** Null where the row was not judged. */
  score: number | null;
  anomaly: boolean | null;
  /** Where there are several, by name. */
  features?: Record<string, Reading>;
}

/** A run of flagged rows in one series. Its start and its end are both within it. */
export interface DetectedEvent {
  key?: string;
  start?: Date;
  end?: Date;
  peak?: Date;
  /** Places in `rows`. */
  startIndex: number;
  endIndex: number;
  peakIndex: number;
  /** These are of the peak, and of the feature most to blame. */
  score: number;
  reason: Reason | (string & {}) | null;
  feature: string | null;
  value: number | null;
  expected: number | null;
}

export interface Detection {
  /** In the order of their starts. A stream gives each when it has ended. */
  events: DetectedEvent[];
  rows: DetectedRow[];
  /** Events that began together in many series are one incident. A stream tells when one opens, grows and resolves. */
  incidents: Incident[];
  /** What the caller should know but that was no error. */
  notices: string[];
}

/** Rows as columns, which can cross to a worker. */
export interface Table {
  data: Matrix;
  /** Each row's place in `series`. */
  owners?: Int32Array;
  series: { key: string; labels: Labels }[];
}
