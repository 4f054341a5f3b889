import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { InputError, type SourceContext } from "@tsad/core";
import { codeOf } from "../file-errors.js";
import { LIMITS } from "../limits.js";
import { type Chunks, peek } from "./chunks.js";

/** A path, "-" for standard input, or the contents themselves. */
export type Input = string | Uint8Array;

export interface Bytes {
  chunks: Chunks;
  /** The first few bytes, after decompression. */
  head: Buffer;
  /** A pipe: it can be read only once, and rows are wanted as soon as they arrive. */
  live: boolean;
  /** Set where the bytes can be read from disk in any order. */
  seekablePath?: string;
}

const CHUNK_BYTES = 128 * 1024;
const MAGIC_BYTES = 8;

export function nameOf(input: Input): string {
  if (typeof input !== "string") return "the input";
  return input === "-" ? "standard input" : input;
}

async function* track(stream: Readable, size: number, { progress, signal }: SourceContext): Chunks {
  let done = 0;
  signal?.addEventListener("abort", () => stream.destroy(), { once: true });
  try {
    for await (const chunk of stream) {
      done += chunk.length;
      if (size > 0) progress?.(done / size);
      yield chunk;
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
}

async function* gunzip(packed: Chunks): Chunks {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  let size = 0;
  try {
    // An error on either side reaches the loop through the stream.
    for await (const chunk of pipeline(Readable.from(packed), stream, () => {})) {
      size += chunk.length;
      if (size > Math.max(LIMITS.freelyExpandedBytes, LIMITS.expansion * stream.bytesWritten)) {
        throw new InputError(
          `it expands more than ${LIMITS.expansion} times, which is the limit. If it is real data, unpack it first.`,
        );
      }
      yield chunk;
    }
  } catch (error) {
    throw codeOf(error)?.startsWith("Z_")
      ? new InputError("the gzip data is damaged or cut short. Copy it again.")
      : error;
  }
}

function* inChunks({ buffer, byteOffset, length }: Uint8Array): Generator<Buffer> {
  for (let at = 0; at < length; at += CHUNK_BYTES)
    yield Buffer.from(buffer, byteOffset + at, Math.min(CHUNK_BYTES, length - at));
}

async function openRaw(input: Input, context: SourceContext): Promise<Omit<Bytes, "head">> {
  if (typeof input !== "string") return { chunks: Readable.from(inChunks(input)), live: false };
  if (input === "-") return { chunks: track(process.stdin, 0, context), live: true };
  const path = resolve(context.directory ?? "", input);
  const stats = await stat(path);
  const chunks = track(createReadStream(path, { highWaterMark: CHUNK_BYTES }), stats.size, context);
  return { chunks, live: !stats.isFile(), seekablePath: stats.isFile() ? path : undefined };
}

/** Gzip is known by its first bytes, not by the name. */
export async function openBytes(input: Input, context: SourceContext): Promise<Bytes> {
  const raw = await openRaw(input, context);
  const hasMagic = (head: Buffer): boolean => head.length >= MAGIC_BYTES || (raw.live && head.includes("\n"));
  const { head, chunks } = await peek(raw.chunks, hasMagic);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return { ...raw, head, chunks };
  return { ...(await peek(gunzip(chunks), hasMagic)), live: raw.live };
}
