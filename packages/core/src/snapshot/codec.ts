import { isRecord } from "../spec/resolve.js";
import type { Json } from "../spec/types.js";

const ARRAY_TYPES = {
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
};
const TAG = "$";
const LARGE_BYTES = 65_536;

function toBase64(bytes: Uint8Array): string {
  if (typeof Buffer !== "undefined")
    return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  let binary = "";
  for (let start = 0; start < bytes.length; start += 8192) {
    binary += String.fromCharCode(...bytes.subarray(start, start + 8192));
  }
  return btoa(binary);
}

function fromBase64(text: string): ArrayBuffer {
  if (typeof Buffer !== "undefined") return new Uint8Array(Buffer.from(text, "base64")).buffer;
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer;
}

/**
 * Turns state into plain JSON with no loss: typed arrays (little-endian base64), maps, NaN, infinities and -0.
 * With `large`, the bytes of each large array are added to that list and not copied, for a store that holds binary.
 */
export function encodeState(value: unknown, large?: Uint8Array[]): Json {
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { [TAG]: "number", data: "-0" };
    return Number.isFinite(value) ? value : { [TAG]: "number", data: String(value) };
  }
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (value === null || value === undefined) return null;
  if (Array.isArray(value)) return Array.from(value, (item) => encodeState(item, large));
  if (value instanceof Map) return { [TAG]: "Map", data: encodeState([...value], large) };
  const arrayType = ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag];
  if (arrayType && arrayType in ARRAY_TYPES) {
    const { buffer, byteOffset, byteLength } = value as ArrayBufferView;
    const bytes = new Uint8Array(buffer, byteOffset, byteLength);
    return { [TAG]: arrayType, data: large && byteLength >= LARGE_BYTES ? large.push(bytes) - 1 : toBase64(bytes) };
  }
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    throw new TypeError(`State must be plain data, but holds a ${value.constructor.name}.`);
  }
  if (Object.hasOwn(value, TAG)) {
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return { [TAG]: "Object", data: encodeState(entries, large) };
  }
  // A spread copies a key named __proto__ as any other, so that assigning to it is safe.
  const encoded: Record<string, unknown> = { ...value };
  for (const key of Object.keys(encoded)) {
    if (encoded[key] === undefined) delete encoded[key];
    else encoded[key] = encodeState(encoded[key], large);
  }
  return encoded as Json;
}

/** `large` holds what `encodeState` left out, in the same order. The state takes over those buffers. */
export function decodeState(json: unknown, large: readonly ArrayBuffer[] = []): unknown {
  if (Array.isArray(json)) return json.map((item) => decodeState(item, large));
  if (!isRecord(json)) return json;
  switch (json[TAG]) {
    case undefined:
      return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, decodeState(item, large)]));
    case "number":
      return Number(json.data);
    case "Map":
      return new Map(decodeState(json.data, large) as [unknown, unknown][]);
    case "Object":
      return Object.fromEntries(decodeState(json.data, large) as [string, unknown][]);
    default:
      return new ARRAY_TYPES[json[TAG] as keyof typeof ARRAY_TYPES](
        typeof json.data === "number" ? large[json.data] : fromBase64(json.data as string),
      );
  }
}
