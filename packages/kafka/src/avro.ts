// Avro's binary encoding to JSON text. avsc trusts the length that a list claims, so one damaged record would exhaust
// the memory of every worker in turn; it also refuses longs beyond 2^53.
import { DAY, InputError, isRecord, listOf } from "@tsad/core";

type Decode = (cursor: Cursor) => string;
type Schema = Record<string, unknown>;

const DEEPEST = 100;
const MOST_ITEMS = 1_000_000;

const mismatch = (): InputError => new InputError("the record does not match its Avro schema");

class Cursor {
  at = 0;
  depth = 0;
  items = 0;

  constructor(readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw mismatch();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  /** Seven bits a byte, the lowest first, with the sign in the lowest bit. */
  long(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n && this.at < this.bytes.length; shift += 7n) {
      const byte = this.bytes[this.at++];
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return (value >> 1n) ^ -(value & 1n);
    }
    throw mismatch();
  }

  count(): number {
    return Number(this.long());
  }

  counted(): Buffer {
    return this.take(this.count());
  }

  choose<T>(choices: readonly T[]): T {
    const choice = choices[this.count()];
    if (choice === undefined) throw mismatch();
    return choice;
  }

  /** Lists and maps come in blocks. A negative count is followed by the block's size. */
  blocks(item: Decode): string {
    const items: string[] = [];
    for (let count = this.count(); count !== 0; count = this.count()) {
      if (count < 0) this.long();
      this.items += Math.abs(count);
      if (this.items > MOST_ITEMS) throw mismatch();
      for (let left = Math.abs(count); left > 0; left--) items.push(item(this));
    }
    return items.join();
  }
}

const text: Decode = (cursor) => JSON.stringify(cursor.counted().toString());

/** The shortest decimal that is this single-precision number, so that 0.1 does not become 0.10000000149. */
function shortest(float: number): number {
  const candidates = [6, 7, 8].map((digits) => Number(float.toPrecision(digits)));
  return candidates.find((candidate) => Math.fround(candidate) === float) ?? float;
}

const PRIMITIVES = new Map<unknown, Decode>([
  ["null", () => "null"],
  ["boolean", (cursor) => String(cursor.take(1)[0] !== 0)],
  ["int", (cursor) => String(cursor.long())],
  ["long", (cursor) => String(cursor.long())],
  ["float", (cursor) => JSON.stringify(shortest(cursor.take(4).readFloatLE()))],
  ["double", (cursor) => JSON.stringify(cursor.take(8).readDoubleLE())],
  ["string", text],
]);

/** A decimal is a number, and other bytes are Base64. */
function bytesText(bytes: Buffer, { logicalType, scale = 0 }: Schema): string {
  if (logicalType !== "decimal" || bytes.length > 64) return `"${bytes.toString("base64")}"`;
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`));
  return JSON.stringify(Number(`${unscaled}e${-Number(scale)}`));
}

class Compiler {
  readonly #named = new Map<string, Decode>();

  compile(schema: unknown, namespace = ""): Decode {
    if (Array.isArray(schema)) {
      const branches = schema.map((branch) => this.compile(branch, namespace));
      return (cursor) => cursor.choose(branches)(cursor);
    }
    if (isRecord(schema)) return this.#complex(schema, namespace);
    if (schema === "bytes") return this.#complex({ type: schema }, namespace);
    const known = PRIMITIVES.get(schema) ?? this.#named.get(`${namespace}.${schema}`) ?? this.#named.get(`${schema}`);
    if (!known) throw new InputError(`the Avro schema has the unknown type ${JSON.stringify(schema)}`);
    return known;
  }

  #complex(schema: Schema, namespace: string): Decode {
    const { type, logicalType } = schema;
    if (type === "record" || type === "error" || type === "enum" || type === "fixed")
      return this.#define(schema, namespace);
    if (type === "bytes") return (cursor) => bytesText(cursor.counted(), schema);
    if (type === "int" && logicalType === "date")
      return (cursor) => JSON.stringify(new Date(cursor.count() * DAY).toJSON()?.slice(0, 10) ?? null);
    if (type === "array") {
      const item = this.compile(schema.items, namespace);
      return (cursor) => `[${cursor.blocks(item)}]`;
    }
    if (type !== "map") return this.compile(type, namespace);
    const value = this.compile(schema.values, namespace);
    return (cursor) => `{${cursor.blocks(() => `${text(cursor)}:${value(cursor)}`)}}`;
  }

  /** The name is known before the fields are compiled, because a record may hold its own kind. */
  #define(schema: Schema, outer: string): Decode {
    const given = String(schema.name);
    const qualifier = String(schema.namespace ?? outer);
    const name = given.includes(".") || qualifier === "" ? given : `${qualifier}.${given}`;
    const symbols = listOf(schema.symbols).map((symbol) => JSON.stringify(symbol));
    const fields: { label: string; decode: Decode }[] = [];
    const decode: Decode = (cursor) => {
      if (schema.type === "enum") return cursor.choose(symbols);
      if (schema.type === "fixed") return bytesText(cursor.take(Number(schema.size)), schema);
      if (++cursor.depth > DEEPEST) throw mismatch();
      const members = fields.map((field) => field.label + field.decode(cursor));
      cursor.depth--;
      return `{${members.join()}}`;
    };
    this.#named.set(name, decode);
    const namespace = name.slice(0, Math.max(0, name.lastIndexOf(".")));
    for (const field of listOf(schema.fields).filter(isRecord))
      fields.push({ label: `${JSON.stringify(field.name)}:`, decode: this.compile(field.type, namespace) });
    return decode;
  }
}

/** `schemas` are those that the last one refers to, and then that one. A union gives its value with no wrapper. */
export function avroDecoder(schemas: readonly unknown[]): (bytes: Buffer) => string {
  const compiler = new Compiler();
  const decode = schemas.map((schema) => compiler.compile(schema))[schemas.length - 1];
  return (bytes) => {
    const cursor = new Cursor(bytes);
    const json = decode(cursor);
    if (cursor.at < bytes.length) throw mismatch();
    return json;
  };
}
