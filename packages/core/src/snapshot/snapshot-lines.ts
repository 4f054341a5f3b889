// A snapshot of many keys as lines, so that it is never in memory whole. Together they are one ordinary snapshot.
import { InputError } from "../errors.js";
import type { Json, Saved, Spec } from "../spec/types.js";
import type { MemoryStore } from "../state/keyed-state.js";
import { decodeState, encodeState } from "./codec.js";
import {
  checkHead,
  DAMAGED,
  digest,
  FORMAT,
  keyedChecksumSeed,
  type Snapshot,
  sealSnapshot,
  VERSION,
} from "./snapshot.js";

/** What such a snapshot starts with. @internal */
export const SNAPSHOT_LINES_PREFIX = `{"format":"${FORMAT}","version":${VERSION},"keys":`;
const OPEN_STATE = ',"state":{"$":"Map","data":[';

/** The state of the stages after the detectors. It has a checksum of its own, so a reader may pass it over. */
interface Tables {
  tables?: Json[];
  tablesChecksum?: string;
}

function* tableRows(store: MemoryStore | undefined): Generator<Json> {
  for (const [name, table] of store?.tables ?? [])
    for (const [key, value] of table) yield [name, key, encodeState(value)];
}

function takeTableRow(row: Json, store: MemoryStore): void {
  const [name, key, value] = row as [string, string, Json];
  store.table(name).set(key, decodeState(value));
}

const checksumOfRows = (rows: readonly Json[]): string =>
  rows.reduce<number>((hash, row) => digest(row, hash), 0).toString(16);

/**
 * The text of a snapshot of `count` detectors and of the other stages' state, piece by piece.
 *
 * @example
 * for await (const text of snapshotLines(spec, keys.length, savedStates, store)) file.write(text);
 * @internal
 */
export async function* snapshotLines(
  spec: Spec,
  count: number,
  states: AsyncIterable<[key: string, saved: Saved]>,
  store?: MemoryStore,
): AsyncGenerator<string> {
  let hash = keyedChecksumSeed(spec, count);
  let separator = `${SNAPSHOT_LINES_PREFIX}${count},"spec":${JSON.stringify(spec)}${OPEN_STATE}\n`;
  for await (const [key, saved] of states) {
    if (count === 1 && key === "") {
      const tables = [...tableRows(store)];
      yield `${JSON.stringify({ ...sealSnapshot(spec, saved), tables, tablesChecksum: checksumOfRows(tables) })}\n`;
      return;
    }
    const entry = [key, encodeState(saved)];
    hash = digest(entry, hash);
    yield separator + JSON.stringify(entry);
    separator = ",\n";
  }
  yield `${count === 0 ? separator : "\n"}]},"checksum":"${hash.toString(16)}","tables":[`;
  hash = 0;
  separator = "\n";
  for (const row of tableRows(store)) {
    hash = digest(row, hash);
    yield separator + JSON.stringify(row);
    separator = ",\n";
  }
  yield `\n],"tablesChecksum":"${hash.toString(16)}"}\n`;
}

/** Puts the other stages' state from a snapshot that was parsed whole into a store. @internal */
export function restoreTables(snapshot: unknown, store: MemoryStore): void {
  const { tables = [], tablesChecksum = "0" } = snapshot as Tables;
  if (!Array.isArray(tables) || checksumOfRows(tables) !== tablesChecksum) throw new InputError(DAMAGED);
  for (const row of tables) takeTableRow(row, store);
}

function parse<Value>(text: string): Value {
  try {
    return JSON.parse(text);
  } catch {
    throw new InputError(DAMAGED);
  }
}

/**
 * Reads what `snapshotLines` wrote, and gives its checksum. `open` gets the spec, and gives what takes each key's
 * state. Damage may show only at the end, so all that was taken must be dropped after an error.
 * @internal
 */
export async function readSnapshotLines(
  lines: AsyncIterable<string>,
  open: (spec: Spec, count: number) => (key: string, saved: Saved) => void,
  store: MemoryStore,
): Promise<string> {
  let take: ReturnType<typeof open> | undefined;
  let checksum: string | undefined;
  let hash = 0;
  for await (const line of lines) {
    if (!take) {
      const head = parse<Snapshot & { keys: number }>(`${line}]}}`);
      checkHead(head);
      hash = keyedChecksumSeed(head.spec, head.keys);
      take = open(head.spec, head.keys);
    } else if (line.startsWith("[")) {
      const row = parse<Json[]>(line.replace(/,\r?$/, ""));
      hash = digest(row, hash);
      try {
        if (checksum === undefined) take(row[0] as string, decodeState(row[1]) as Saved);
        else takeTableRow(row, store);
      } catch (error) {
        throw (error as Error).name === "InputError" ? error : new InputError(DAMAGED);
      }
    } else {
      if (!line.includes(`hecksum":"${hash.toString(16)}"`)) break;
      if (checksum !== undefined) return checksum;
      checksum = hash.toString(16);
      hash = 0;
    }
  }
  throw new InputError(DAMAGED);
}
