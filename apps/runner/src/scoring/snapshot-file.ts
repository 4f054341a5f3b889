// `--save` and `--load`, a key at a time.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import {
  type Blueprint,
  type Detector,
  MemoryStore,
  openSnapshot,
  type Registry,
  readSnapshotLines,
  resolveSpec,
  restoreTables,
  type Saved,
  SNAPSHOT_LINES_PREFIX,
  type Snapshot,
  type Spec,
  snapshotLines,
} from "@tsad/core";
import { inFile, type Output, openBytes, readJsonFile } from "@tsad/io";
import type { SpreadDetectors } from "./spread-detectors.js";

/** All that a job starts from. */
export interface Start {
  detectors: SpreadDetectors;
  /** That of the stages after them. */
  state: MemoryStore;
  /** Of the snapshot, if it came from one. */
  checksum?: string;
}

const WRITE_CHARACTERS = 2 ** 20;
const NEWLINE = 10;

async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let begun: Buffer[] = [];
  for await (const chunk of chunks) {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      yield Buffer.concat([...begun, chunk.subarray(start, end)]).toString();
      begun = [];
      start = end + 1;
    }
    begun.push(chunk.subarray(start));
  }
  yield Buffer.concat(begun).toString();
}

/** A pipe can be read only once, and a snapshot that was formatted anew has other lines. */
async function isInLines(path: string): Promise<boolean> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  for await (const chunk of (await openBytes(path, {})).chunks) {
    const head = chunk.toString("latin1");
    return head.startsWith(SNAPSHOT_LINES_PREFIX) && /^.*\[\r?\n/.test(head);
  }
  return false;
}

export async function loadSnapshot(
  path: string,
  registry: Registry,
  create: (blueprint: Blueprint<Detector>) => SpreadDetectors,
  directory = "",
): Promise<Start> {
  const state = new MemoryStore();
  let detectors!: SpreadDetectors;
  const open = (spec: Spec): ((key: string, saved: Saved) => void) => {
    detectors = create(resolveSpec<Detector>(spec, registry, "detector", "$.spec"));
    return (key, saved) => void detectors.restore(key, saved);
  };
  const located = resolve(directory, path);
  const inLines = path !== "-" && (await isInLines(located).catch(() => false));
  const whole = inLines ? undefined : await readJsonFile(path, directory);
  try {
    if (inLines) {
      const checksum = await readSnapshotLines(linesOf((await openBytes(located, {})).chunks), open, state);
      return { detectors, state, checksum };
    }
    const { spec, contents } = openSnapshot<Saved | Map<string, Saved>>(whole);
    const take = open(spec);
    for (const [key, saved] of contents instanceof Map ? contents : new Map([["", contents]])) take(key, saved);
    restoreTables(whole, state);
    return { detectors, state, checksum: (whole as Snapshot).checksum };
  } catch (error) {
    throw inFile(path, error);
  }
}

export async function saveSnapshot(output: Output, detectors: SpreadDetectors, state?: MemoryStore): Promise<void> {
  let text = "";
  for await (const piece of snapshotLines(detectors.blueprint.spec, detectors.size, detectors.states(), state)) {
    text += piece;
    if (text.length < WRITE_CHARACTERS) continue;
    await output.write(text);
    text = "";
  }
  await output.write(text);
}
