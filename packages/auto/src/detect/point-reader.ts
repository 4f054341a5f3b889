// From a program's values to rows.
import {
  type Block,
  columnIndex,
  type Feed,
  hasOffset,
  InputError,
  instantOf,
  isInputError,
  isMatrix,
  isRecord,
  isTimeField,
  LocalTimes,
  positionalNames,
  preview,
  Zone,
} from "@tsad/core";
import { inSlices } from "./slices.js";
import type { FieldOptions, Point, Points, StreamOptions, Table } from "./types.js";

type Fields = Record<string, unknown>;
type Options = FieldOptions & Pick<StreamOptions, "zone" | "every" | "aggregate" | "signal">;

interface Roles {
  time?: string;
  key: readonly string[];
  /** Of a record, or the places in a list. */
  features: readonly string[];
  form: "number" | "list" | "record";
}

const NO_FEATURE = /^(?:id|label|anomaly|is_?anomaly|changepoint)$/i;
/** The first records may lack a value. */
const SAMPLE = 100;

const isList = (point: unknown): point is ArrayLike<unknown> => Array.isArray(point) || ArrayBuffer.isView(point);
const isNumber = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";

function rolesOfRecords(records: readonly Fields[], options: Options): Roles {
  const names = [...new Set(records.flatMap(Object.keys))];
  const named = (name: string): string => names[columnIndex(name, names)];
  const some = (name: string, test: (value: unknown) => boolean): boolean =>
    records.some((record) => test(record[name]));
  const found =
    names.find((name) => some(name, (value) => isTimeField(name, value))) ?? names.find((name) => name === "time");
  const time = options.time === false ? undefined : options.time === undefined ? found : named(options.time);
  const key = options.key === false ? [] : [options.key ?? names.filter((name) => name === "key")].flat().map(named);
  const free = names.filter((name) => name !== time && !key.includes(name) && !NO_FEATURE.test(name));
  const numeric = free.filter(
    (name) => some(name, isNumber) || (name === "value" && some(name, (value) => value === null)),
  );
  const features = options.aggregate === "count" ? [] : (options.columns?.map(named) ?? numeric);
  if (features.length === 0 && options.every === undefined && options.aggregate === undefined)
    throw new InputError(
      `None of the fields ${names.slice(0, 8).join(", ")} is a number to judge. Add one, or count the records with every.`,
    );
  return { time, key, features, form: "record" };
}

function rolesOf(points: ArrayLike<Point>, options: Options): Roles {
  const sample = Array.from({ length: Math.min(SAMPLE, points.length) }, (_, index): unknown => points[index]);
  const first = sample.find((point) => point !== null && point !== undefined);
  if (isList(first)) return { key: [], features: positionalNames(first.length), form: "list" };
  return isRecord(first)
    ? rolesOfRecords(sample.filter(isRecord), options)
    : { key: [], features: ["value"], form: "number" };
}

function numberIn(value: unknown, name: string): number {
  if (typeof value === "number") return value;
  if (value === null || value === undefined) return Number.NaN;
  if (typeof value === "bigint" || typeof value === "boolean") return Number(value);
  throw new InputError(`${name} is ${preview(value)}, not a number. Convert it, or give null.`);
}

/** Reads points, at once or as they come. The first ones settle which field means what. */
export class PointReader {
  readonly #series: Table["series"] = [];
  readonly #places = new Map<string, number>();
  readonly #localTimes: LocalTimes;
  #roles: Roles | undefined;
  #count = 0;

  constructor(private readonly options: Options) {
    this.#localTimes = new LocalTimes(Zone.of(options.zone));
  }

  async read(points: Points): Promise<Table> {
    if (isMatrix(points)) return { data: points, series: [] };
    if (!isList(points)) throw new InputError(`Expected an array of numbers or records, got ${preview(points)}.`);
    this.#roles ??= rolesOf(points, this.options);
    const { time, key, features, form } = this.#roles;
    const rows = points.length;
    const width = features.length;
    const values = new Float64Array(rows * width);
    const times = time === undefined ? undefined : new Float64Array(rows);
    const owners = key.length > 0 ? new Int32Array(rows) : undefined;
    const readRow = (point: unknown, row: number): void => {
      if (form === "number") values[row] = numberIn(point, "it");
      else if (form === "list") {
        if (!isList(point) || point.length !== width)
          throw new InputError(`expected a list of ${width}, got ${preview(point)}.`);
        for (let j = 0; j < width; j++) values[row * width + j] = numberIn(point[j], features[j]);
      } else {
        if (!isRecord(point)) throw new InputError(`expected a record, got ${preview(point)}.`);
        for (let j = 0; j < width; j++) values[row * width + j] = numberIn(point[features[j]], features[j]);
        if (owners) owners[row] = this.#placeOf(point, key);
        if (times) times[row] = this.#timeOf(point[time as string], owners ? this.#series[owners[row]].key : "");
      }
    };
    await inSlices(rows, this.options.signal, (row) => {
      try {
        readRow(points[row], row);
      } catch (error) {
        throw isInputError(error) ? new InputError(`Point ${this.#count + row}: ${error.message}`) : error;
      }
    });
    this.#count += rows;
    return { data: { rows, width, names: features, values, times }, owners, series: this.#series };
  }

  #timeOf(given: unknown, key: string): number {
    const time = instantOf(given);
    if (Number.isNaN(new Date(time).getTime()))
      throw new InputError(`${preview(given)} is no time. Give a Date, or an ISO or Unix time.`);
    const isLocal =
      this.options.zone !== undefined && typeof given === "string" && !/^[\d.]{9,}$/.test(given) && !hasOffset(given);
    return isLocal ? this.#localTimes.instantOf(time, key) : time;
  }

  #placeOf(record: Fields, names: readonly string[]): number {
    const texts = names.map((name) => String(record[name] ?? "") || "(none)");
    const identity = texts.length === 1 ? texts[0] : JSON.stringify(texts);
    const known = this.#places.get(identity);
    if (known !== undefined) return known;
    // Slashes within the values would make two series one.
    const key = texts.length > 1 && texts.some((text) => text.includes("/")) ? identity : texts.join("/");
    this.#places.set(identity, this.#series.length);
    return this.#series.push({ key, labels: Object.fromEntries(names.map((name, j) => [name, texts[j]])) }) - 1;
  }
}

export function toBlock({ data, owners, series }: Table): Block {
  if (!owners) return { data };
  return {
    data,
    keys: Array.from(owners, (owner) => series[owner].key),
    labelsOf: (row) => series[owners[row]].labels,
  };
}

function isOrdered({ data: { times }, owners }: Table): boolean {
  const latest: number[] = [];
  for (let row = 0; times && row < times.length; row++) {
    const owner = owners?.[row] ?? 0;
    if (times[row] < latest[owner]) return false;
    latest[owner] = times[row];
  }
  return true;
}

export function toFeed(table: Table): Feed {
  const { names = [], times } = table.data;
  return {
    features: names,
    dated: times !== undefined,
    unordered: !isOrdered(table),
    live: false,
    blocks: [toBlock(table)],
  };
}
