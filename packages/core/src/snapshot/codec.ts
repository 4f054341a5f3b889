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

function toBase64(view: ArrayBufferView): string {
  const bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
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

/** Turns state into plain JSON with no loss: typed arrays (little-endian base64), maps, NaN, infinities and -0. */
export function encodeState(value: unknown): Json {
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { [TAG]: "number", data: "-0" };
    return Number.isFinite(value) ? value : { [TAG]: "number", data: String(value) };
  }
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (value === null || value === undefined) return null;
  if (Array.isArray(value)) return Array.from(value, encodeState);
  if (value instanceof Map) return { [TAG]: "Map", data: encodeState([...value]) };
  const arrayType = ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag];
  if (arrayType && arrayType in ARRAY_TYPES) return { [TAG]: arrayType, data: toBase64(value as ArrayBufferView) };
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    throw new TypeError(`State must be plain data, but holds a ${value.constructor.name}.`);
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  if (Object.hasOwn(value, TAG)) return { [TAG]: "Object", data: encodeState(entries) };
  return Object.fromEntries(entries.map(([key, item]) => [key, encodeState(item)]));
}

export function decodeState(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(decodeState);
  if (!isRecord(json)) return json;
  switch (json[TAG]) {
    case undefined:
      return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, decodeState(item)]));
    case "number":
      return Number(json.data);
    case "Map":
      return new Map(decodeState(json.data) as [unknown, unknown][]);
    case "Object":
      return Object.fromEntries(decodeState(json.data) as [string, unknown][]);
    default:
      return new ARRAY_TYPES[json[TAG] as keyof typeof ARRAY_TYPES](fromBase64(json.data as string));
  }
}
