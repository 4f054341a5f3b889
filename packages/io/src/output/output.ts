import { once } from "node:events";
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fsync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { type Awaitable, InputError } from "@tsad/core";
import { codeOf, inFile } from "../file-errors.js";
import { removeOnExit } from "./drafts.js";

/** Where bytes go. A file appears at `close`, whole, or not at all. */
export interface Output {
  /** The caller may reuse the bytes once this has settled. */
  write(bytes: Uint8Array | string): Awaitable<void>;
  close(): void;
  abort(): void;
}

const SYNC_EVERY_BYTES = 2 ** 25;
let serial = 0;
let hasReader = true;

/** When a reader such as `head` has had enough, the rest is dropped, and other outputs go on. */
const standardOutput: Output = {
  async write(bytes) {
    if (!hasReader || process.stdout.write(Buffer.from(bytes))) return;
    await once(process.stdout, "drain").catch((error) => {
      if (codeOf(error) !== "EPIPE") throw error;
      hasReader = false;
    });
  },
  close() {},
  abort() {},
};

function openFile(path: string): Output {
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isDirectory()) throw new InputError("this is a folder. Name a file.");
  const target = existing?.isFile() ? realpathSync(path) : path;
  // A device or a pipe cannot be replaced, so it is written in place.
  const draft =
    existing && !existing.isFile()
      ? undefined
      : join(dirname(target), `.${basename(target).slice(0, 60)}.${process.pid}.${serial++}.tmp`);
  if (draft) mkdirSync(dirname(draft), { recursive: true });
  accessSync(draft ? dirname(draft) : path, constants.W_OK);
  if (existing) accessSync(path, constants.W_OK);
  let descriptor: number | undefined;
  let settle: (() => void) | undefined;
  let unsynced = 0;
  // The draft is made at the first write, so that a run killed in a long fit leaves nothing behind.
  function opened(): number {
    if (descriptor !== undefined) return descriptor;
    descriptor = openSync(draft ?? path, draft ? "wx" : "w");
    settle = removeOnExit(output.abort);
    if (draft && existing) fchmodSync(descriptor, existing.mode);
    return descriptor;
  }
  const output: Output = {
    write(bytes) {
      writeFileSync(opened(), path.endsWith(".gz") ? gzipSync(bytes) : bytes);
      unsynced += bytes.length;
      if (!draft || unsynced < SYNC_EVERY_BYTES) return;
      // The disk works meanwhile, so that little is left for the sync at the end, which reports any failure.
      unsynced = 0;
      const own = openSync(draft, "r");
      fsync(own, () => closeSync(own));
    },
    close() {
      if (draft) fsyncSync(opened());
      if (draft) renameSync(draft, target);
      output.abort();
    },
    abort() {
      if (!settle) return;
      settle();
      settle = undefined;
      closeSync(opened());
      if (draft) rmSync(draft, { force: true });
    },
  };
  return output;
}

/** "-" is standard output. A name that ends in .gz is compressed, and missing folders are made. */
export function openOutput(path: string): Output {
  if (path === "-") return standardOutput;
  const located = <T>(act: () => T): T => {
    try {
      return act();
    } catch (error) {
      throw inFile(path, error);
    }
  };
  const file = located(() => openFile(path));
  return { write: (bytes) => located(() => file.write(bytes)), close: () => located(file.close), abort: file.abort };
}

export async function writeFileAtomic(path: string, contents: Uint8Array | string): Promise<void> {
  const output = openOutput(path);
  try {
    await output.write(contents);
    output.close();
  } finally {
    output.abort();
  }
}
