// Parsing and checking 64 MB at once would hold the event loop for seconds, so a body's `data` is taken in pieces.
import type { Readable } from "node:stream";
import { isRecord } from "@tsad/core";
import type { FastifyRequest, RouteShorthandOptions } from "fastify";
import { inSlices, paced, type Sliced } from "../slices.js";

export const PIECE_BYTES: number = 2 ** 17;
const MOST_ITEMS_AT_ONCE = 100;
const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');
const DATA_NAME = /[{,]\s*"data"\s*:\s*$/;
const NAME_BYTES = 256;

function* join(chunks: Buffer[], size: number): Sliced<Buffer> {
  const whole = Buffer.allocUnsafe(size);
  let at = 0;
  for (const chunk of chunks) {
    at += chunk.copy(whole, at);
    yield;
  }
  return whole;
}

/** As Fastify reads a body, but without its one long copy at the end. */
export function readBody({ headers, routeOptions }: FastifyRequest, payload: Readable): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const refuse = (statusCode: number, message?: string): void => {
      payload.off("data", take).off("end", end);
      reject(Object.assign(new Error(message), { statusCode }));
    };
    const take = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > routeOptions.bodyLimit) refuse(413);
      else chunks.push(chunk);
    };
    const end = (): void => resolve(chunks.length === 1 ? chunks[0] : paced(join(chunks.splice(0), size)));
    if (Number(headers["content-length"]) > routeOptions.bodyLimit) refuse(413);
    else
      payload
        .on("data", take)
        .on("end", end)
        .on("error", ({ message }) => refuse(400, message));
  });
}

/** Finds the top-level list `data`: where it opens, where it may be cut between items, and where it closes. */
class DataScanner {
  readonly marks: number[] = [];
  isClosed = false;
  #at = 0;
  #depth = 0;
  #inText = false;

  constructor(private readonly bytes: Buffer) {}

  /** Gives whether there is more to scan. */
  advance(): boolean {
    const { bytes, marks } = this;
    const end = Math.min(bytes.length, this.#at + PIECE_BYTES);
    let at = this.#at;
    let depth = this.#depth;
    let inText = this.#inText;
    let nextCut = marks.length > 0 ? marks[marks.length - 1] + PIECE_BYTES : bytes.length;
    for (; at < end && !this.isClosed; at++) {
      const byte = bytes[at];
      if (inText) {
        if (byte === BACKSLASH) at++;
        else if (byte === QUOTE) inText = false;
      } else if (byte === QUOTE) inText = true;
      else if (byte === COMMA) {
        if (depth !== 2 || at < nextCut) continue;
        marks.push(at);
        nextCut = at + PIECE_BYTES;
      } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
        if (++depth === 2 && byte === OPEN_LIST && this.#isData(at)) marks.push(at);
      } else if ((byte === CLOSE_LIST || byte === CLOSE_OBJECT) && --depth === 1 && marks.length > 0) {
        marks.push(at);
        this.isClosed = true;
      }
    }
    this.#at = at;
    this.#depth = depth;
    this.#inText = inText;
    return at < bytes.length && !this.isClosed;
  }

  #isData(at: number): boolean {
    return DATA_NAME.test(this.bytes.toString("latin1", Math.max(0, at - NAME_BYTES), at));
  }
}

/** Gives nothing for a body that has no such list or is malformed. The plain parser then says what it is. */
export function* parseInPieces(bytes: Buffer): Sliced<unknown> {
  const scanner = new DataScanner(bytes);
  while (scanner.advance()) yield;
  const { marks, isClosed } = scanner;
  if (!isClosed) return undefined;
  try {
    // The placeholder shows that no second field of that name has taken the list's place.
    const body: unknown = JSON.parse(
      `${bytes.toString("utf8", 0, marks[0])}[null${bytes.toString("utf8", marks.at(-1))}`.replace(/^\ufeff/, ""),
    );
    if (!isRecord(body) || JSON.stringify(body.data) !== "[null]") return undefined;
    const data: unknown[] = [];
    for (let i = 1; i < marks.length; i++) {
      const items: unknown[] = JSON.parse(`[${bytes.toString("utf8", marks[i - 1] + 1, marks[i])}]`);
      if (items.length === 0) return undefined;
      for (const item of items) data.push(item);
      yield;
    }
    return { ...body, data };
  } catch {
    return undefined;
  }
}

const checked = new WeakMap<FastifyRequest, unknown>();

/** For a route whose body has a list `data`. A body that fails goes to the usual validation, which words the refusal. */
export const validatedInSlices: Pick<RouteShorthandOptions, "preValidation" | "preHandler"> = {
  async preValidation(request) {
    const { body } = request;
    if (!isRecord(body) || !Array.isArray(body.data) || body.data.length <= MOST_ITEMS_AT_ONCE) return;
    const { data } = body;
    let isValid = true;
    await paced(
      inSlices(data.length, (start, end) => {
        isValid &&= request.validateInput({ ...body, data: data.slice(start, end) }, "body");
      }),
    );
    if (!isValid) return;
    checked.set(request, body);
    request.body = { ...body, data: [] };
  },
  preHandler(request, _reply, done) {
    request.body = checked.get(request) ?? request.body;
    done();
  },
};
