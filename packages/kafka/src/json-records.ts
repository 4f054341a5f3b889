import { isUtf8 } from "node:buffer";
import {
  type Block,
  type Cell,
  categoryCode,
  DAY,
  InputError,
  instantOf,
  isInputError,
  isRecord,
  parseTime,
  preview,
  type SourceContext,
  type Static,
  Type,
  Zone,
} from "@tsad/core";
import type { Message } from "./client.js";
import { SchemaRegistry, schemaRegistryOptions } from "./schema-registry.js";

export const recordOptions = Type.Object({
  columns: Type.Optional(
    Type.Array(Type.String(), {
      minItems: 1,
      description: "The features. Defaults to the numeric fields of a partition's first record.",
    }),
  ),
  time: Type.Optional(
    Type.String({
      description:
        'The field with an ISO or Unix time. Defaults to "timestamp" or "time", and else to Kafka\'s timestamp.',
    }),
  ),
  key: Type.Optional(
    Type.String({
      description: "The field that tells series apart, in place of the record's key. Producers must partition by it.",
    }),
  ),
  schemaRegistry: Type.Optional(schemaRegistryOptions),
});

type Fields = Record<string, unknown>;

/** A block, with the text that each of its rows came from. */
export interface JsonBlock extends Block {
  keys: string[];
  texts: string[];
  objects: Fields[];
  /** The records' own keys. Equal ones share a buffer, so that the records' memory can go. */
  recordKeys: (Buffer | null | undefined)[];
}

/** Leaves room for our fields within a broker's default limit. */
const MOST_BYTES = 900_000;
const LONGEST_KEY = 1000;
const NO_FEATURE = /^(?:timestamp|time|id|index|label|anomaly|is_anomaly|changepoint|.*_id)$/i;
/** The empty key stands for the detector that new keys start from. */
const NO_KEY = "(none)";

function parseObject({ key, value: framed }: Message, registry: SchemaRegistry): [text: string, fields: Fields] {
  if (!framed) throw new InputError("the record has no value");
  const value = registry.unframe(framed);
  if (value.length + (key?.length ?? 0) > MOST_BYTES)
    throw new InputError(`the record is larger than ${MOST_BYTES} bytes`);
  const text = value.toString();
  if (text.includes("\ufffd") && !isUtf8(value)) throw new InputError("the record is not UTF-8");
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch {
    throw new InputError("the record is not valid JSON");
  }
  if (!isRecord(fields)) throw new InputError("the record is not a JSON object");
  return [text, fields];
}

/** A name with dots reaches into nested objects and lists. */
function fieldOf(fields: Fields, name: string): unknown {
  if (Object.hasOwn(fields, name)) return fields[name];
  return name
    .split(".")
    .reduce<unknown>(
      (inner, step) => (inner instanceof Object && Object.hasOwn(inner, step) ? (inner as Fields)[step] : undefined),
      fields,
    );
}

function numericNames(value: unknown, name = "", depth = 0): string[] {
  if (typeof value === "number") return [name];
  if (!(value instanceof Object) || depth > 4) return [];
  return Object.entries(value).flatMap(([step, inner]) =>
    numericNames(inner, depth === 0 ? step : `${name}.${step}`, depth + 1),
  );
}

/** 2024041623 is also a second in 2034, so it is a date only where that lies far ahead of the record. Else NaN. */
function compactTime(given: unknown, stamped: number): number {
  const number = typeof given === "object" ? Number.NaN : Number(given);
  const scale = [1e8, 1e10, 1e12].find((each) => number > 19 * each && number < 21 * each);
  const isUnix = scale === undefined || (scale === 1e8 && 1000 * number < stamped + 365 * DAY);
  return isUnix ? Number.NaN : parseTime(String(given), "ymd");
}

/** Turns records into rows. One that cannot be a row is handed to `reject` with the reason. */
export class JsonRecords {
  readonly #registry: SchemaRegistry;

  constructor(
    private readonly options: Static<typeof recordOptions> & Pick<SourceContext, "zone" | "regrouped">,
    /** Settled by the first good record, if not given. */
    public features: readonly string[] | undefined,
    private readonly categorical: readonly string[] = [],
    private readonly checkKey?: (key: string) => void,
  ) {
    this.#registry = new SchemaRegistry(options.schemaRegistry);
  }

  async read(
    messages: readonly Message[],
    reject: (message: Message, reason: string) => void,
  ): Promise<JsonBlock | undefined> {
    await this.#registry.prepare(messages);
    const kept: Pick<JsonBlock, "keys" | "texts" | "objects" | "recordKeys"> = {
      keys: [],
      texts: [],
      objects: [],
      recordKeys: [],
    };
    const times = new Float64Array(messages.length);
    const buffers = new Map<string, Message["key"]>();
    let values: Float64Array | undefined;
    for (const message of messages) {
      try {
        const row = kept.keys.length;
        const [text, fields] = parseObject(message, this.#registry);
        const key = this.#keyOf(message, fields);
        times[row] = this.#timeOf(message, fields);
        const features = this.features ?? this.#featuresOf(fields);
        if (!values || !this.features) values = new Float64Array(messages.length * features.length);
        this.#readValues(fields, features, values, row * features.length);
        this.features = features;
        kept.keys.push(key);
        kept.texts.push(text);
        kept.objects.push(fields);
        if (this.options.key !== undefined || !buffers.has(key)) buffers.set(key, message.key);
        kept.recordKeys.push(buffers.get(key));
      } catch (error) {
        if (!isInputError(error)) throw error;
        reject(message, error.message);
      }
    }
    const [rows, names] = [kept.keys.length, this.features];
    if (rows === 0 || !names || !values) return undefined;
    const data = {
      rows,
      width: names.length,
      names,
      values: values.subarray(0, rows * names.length),
      times: times.subarray(0, rows),
    };
    const columns = [...new Set([...Object.keys(kept.objects[0]), ...names])];
    const value = (row: number, column: number): Cell => (fieldOf(kept.objects[row], columns[column]) ?? null) as Cell;
    return { ...kept, data, records: { rows, names: columns, value } };
  }

  #featuresOf(fields: Fields): string[] {
    const { time, key } = this.options;
    const names = numericNames(fields).filter((name) => name !== time && name !== key && !NO_FEATURE.test(name));
    if (names.length + this.categorical.length === 0 && !this.options.regrouped)
      throw new InputError("the record has no numeric field");
    return [...new Set([...names, ...this.categorical])];
  }

  #keyOf(message: Message, fields: Fields): string {
    const name = this.options.key;
    const given = name === undefined ? message.key : fieldOf(fields, name);
    if (name !== undefined && typeof given !== "string" && typeof given !== "number")
      throw new InputError(`the key field ${preview(name)} is missing or not text`);
    const text = String(given ?? "");
    // Binary keys, such as Java's integers, would collapse into one another as text.
    const key =
      (given instanceof Buffer && text.includes("\ufffd") ? `\ufffd${given.toString("hex")}` : text) || NO_KEY;
    if (key.length > LONGEST_KEY) throw new InputError(`the key is longer than ${LONGEST_KEY} characters`);
    this.checkKey?.(key);
    return key;
  }

  #timeOf({ timestamp = -1 }: Message, fields: Fields): number {
    // A producer from before Kafka 0.10 sets no timestamp.
    const stamped = timestamp >= 0 ? timestamp : Date.now();
    const name = this.options.time;
    const given = name === undefined ? (fields.timestamp ?? fields.time) : fieldOf(fields, name);
    if ((given ?? name) === undefined) return stamped;
    const compact = compactTime(given, stamped);
    const zone = Zone.of(this.options.zone);
    if (!Number.isNaN(compact)) return zone.fromLocal(compact);
    const time = instantOf(given, zone);
    if (!Number.isFinite(time)) throw new InputError(`the time ${preview(given)} is not an ISO or Unix time`);
    return time;
  }

  #readValues(fields: Fields, features: readonly string[], into: Float64Array, at: number): void {
    let absent = 0;
    for (let j = 0; j < features.length; j++) {
      const value = fieldOf(fields, features[j]);
      if (value === undefined) absent++;
      if (value === undefined || value === null) into[at + j] = Number.NaN;
      else if (typeof value !== "object" && this.categorical.includes(features[j]))
        into[at + j] = categoryCode(String(value));
      else if (typeof value === "number" || typeof value === "boolean") into[at + j] = Number(value);
      else throw new InputError(`the field ${preview(features[j])} is ${preview(value)}, not a number`);
    }
    if (absent > 0 && absent === features.length)
      throw new InputError(`the record has none of the features, such as ${preview(features[0])}`);
  }
}
