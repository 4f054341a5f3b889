import { hashText } from "../data/hash.js";
import { InputError, preview } from "../errors.js";
import { saveState, toSpec } from "../spec/blueprint.js";
import { isRecord } from "../spec/resolve.js";
import type { Json, Saved, Spec } from "../spec/types.js";
import { decodeState, encodeState } from "./codec.js";

export const FORMAT = "tsad-snapshot";
export const VERSION = 1;
const MAX_DEPTH = 1000;
export const DAMAGED = "The snapshot is damaged or was edited. Use a backup, or save it again.";

/** Plain JSON from which a part continues bit for bit. */
export interface Snapshot {
  format: typeof FORMAT;
  version: number;
  spec: Spec;
  state: Json;
  checksum: string;
}

/** Ignores key order and spacing, which databases and formatters change. */
export function digest(json: unknown, seed: number, depth = 0): number {
  if (depth > MAX_DEPTH) throw new InputError(DAMAGED);
  if (typeof json !== "object" || json === null) return hashText(String(json), seed + (typeof json).length);
  if (Array.isArray(json))
    return json.reduce<number>((hash, item) => digest(item, hash, depth + 1), seed + json.length);
  const names = Object.keys(json).sort();
  let hash = seed + 2 * names.length;
  for (const name of names) hash = digest((json as Record<string, unknown>)[name], digest(name, hash), depth + 1);
  return hash;
}

function checksumOf(spec: unknown, state: unknown): string {
  return digest([spec, state], 0, 0).toString(16);
}

/** The checksum of a snapshot whose state is a map of `count` entries, as far as the first of them. */
export function keyedChecksumSeed(spec: Spec, count: number): number {
  const afterSpec = digest(spec, 2);
  return ["$", "Map", "data"].reduce((hash, word) => digest(word, hash), afterSpec + 4) + count;
}

/** Wraps any state that belongs to a spec. `toSnapshot` does this for one part. @internal */
export function sealSnapshot(spec: Spec, contents: unknown): Snapshot {
  const state = encodeState(contents);
  return { format: FORMAT, version: VERSION, spec, state, checksum: checksumOf(spec, state) };
}

export function checkHead(snapshot: unknown): asserts snapshot is Record<string, unknown> {
  if (!isRecord(snapshot) || snapshot.format !== FORMAT) {
    throw new InputError("This is not a tsad snapshot. Make one with --save or toSnapshot.");
  }
  if (snapshot.version !== VERSION) {
    throw new InputError(`The snapshot has format version ${preview(snapshot.version)}, not ${VERSION}. Upgrade tsad.`);
  }
}

/** Checks a snapshot's format, version and checksum, and decodes its state. @internal */
export function openSnapshot<Contents = Saved>(snapshot: unknown): { spec: Spec; contents: Contents } {
  checkHead(snapshot);
  if (snapshot.checksum !== checksumOf(snapshot.spec, snapshot.state)) throw new InputError(DAMAGED);
  return { spec: snapshot.spec as Spec, contents: decodeState(snapshot.state) as Contents };
}

export function toSnapshot(instance: object): Snapshot {
  return sealSnapshot(toSpec(instance), saveState(instance));
}
