import { InputError } from "@tsad/core";
import { LIMITS, megabytes } from "../limits.js";

export type Chunks = AsyncIterable<Buffer>;

export interface Peeked {
  head: Buffer;
  /** Whether the head is all there is. */
  ended: boolean;
  /** Everything, the head included. */
  chunks: Chunks;
}

const PATIENCE_MS = 150;

function pause(): Promise<"idle"> {
  return new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, "idle").unref());
}

/** Reads ahead until there is `enough`, or until a live input pauses with something that `willDo`. */
export async function peek(
  source: Chunks,
  enough: (head: Buffer) => boolean,
  willDo?: (head: Buffer) => boolean,
): Promise<Peeked> {
  const iterator = source[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  let ended = false;
  let pending: Promise<IteratorResult<Buffer>> | undefined;
  while (!ended && !enough(head)) {
    pending = iterator.next();
    const next = await (willDo?.(head) ? Promise.race([pending, pause()]) : pending);
    if (next === "idle") break;
    pending = undefined;
    if (next.done) ended = true;
    else head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      if (head.length > 0) yield head;
      for (let next = await (pending ?? iterator.next()); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      // Not awaited: a read of a live input may still be waiting.
      iterator.return?.().catch(() => {});
    }
  }
  return { head, ended, chunks: all() };
}

export async function readWhole(chunks: Chunks): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LIMITS.documentBytes) throw tooLarge();
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

export function tooLarge(): InputError {
  return new InputError(
    `this format is read whole, and the limit for that is ${megabytes(LIMITS.documentBytes)} unpacked. Split it, or use CSV or JSON Lines.`,
  );
}

export function lineTooLong(line: number): InputError {
  return new InputError(
    `line ${line} is longer than the limit of ${megabytes(LIMITS.lineBytes)}. Check for a quote that is not closed, and that this is a table.`,
  );
}

export async function* withoutLines(chunks: Chunks, lines: number): Chunks {
  const [LF, CR] = Buffer.from("\n\r");
  let left = lines;
  let afterReturn = false;
  for await (const chunk of chunks) {
    let at = 0;
    for (; at < chunk.length && (left > 0 || afterReturn); at++) {
      const endsPair = afterReturn && chunk[at] === LF;
      afterReturn = left > 0 && chunk[at] === CR;
      if (endsPair) continue;
      if (left === 0) break;
      if (chunk[at] === LF || chunk[at] === CR) left--;
    }
    if (at < chunk.length) yield chunk.subarray(at);
  }
}
