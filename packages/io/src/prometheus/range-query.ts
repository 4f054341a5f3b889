// One request to /api/v1/query_range.
import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { InputError, isRecord, type Labels, messageOf } from "@tsad/core";
import { retryAfterMs } from "../sinks/http.js";

export interface Server {
  url: URL;
  headers: Record<string, string>;
  /** Certificates to trust in place of the usual ones. */
  ca?: Buffer;
  timeoutMs: number;
  notice?(message: string): void;
}

export interface RangeSeries {
  metric: Labels;
  values?: [seconds: number, value: string][];
  histograms?: unknown[];
}

export interface Range {
  query: string;
  /** Both are included. */
  start: number;
  end: number;
  stepMs: number;
}

/** A failure that is not the user's mistake. A shorter range, or another try after `waitMs`, may do. */
export class QueryFailure extends Error {
  constructor(
    message: string,
    readonly remedy: "split" | "retry",
    readonly waitMs?: number,
  ) {
    super(message);
  }
}

/** Well below the longest string that V8 can parse. */
const MOST_REPLY_BYTES = 2 ** 28;
/** As Prometheus, VictoriaMetrics, Thanos and Mimir word their limits on samples, points, chunks, range and time. */
const TOO_LARGE =
  /too many (?:samples|points)|maximum resolution|max(?:Samples|Points)|exceed(?:s|ed)[^.]*limit|limit[^.]*exceeded|err-mimir-max-|not enough memory|timed out|deadline exceeded|timeout exceeded/i;

async function bodyOf(reply: IncomingMessage): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of reply) {
    bytes += chunk.length;
    if (bytes > MOST_REPLY_BYTES) return undefined;
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks);
  if (reply.headers["content-encoding"] !== "gzip") return body;
  return promisify(gunzip)(body, { maxOutputLength: MOST_REPLY_BYTES }).catch((error) =>
    error.code === "ERR_BUFFER_TOO_LARGE" ? undefined : Promise.reject(error),
  );
}

/** `fetch` cannot be given a certificate. No redirect is followed, since it would take the secret elsewhere. */
async function post(
  { url, headers, ca, timeoutMs }: Server,
  form: URLSearchParams,
  signal?: AbortSignal,
): Promise<{ reply: IncomingMessage; body?: Buffer }> {
  const { request } = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
  const isNear = /^(?:localhost|127\.[\d.]+|\[::1\])$/.test(url.hostname);
  const sent = request(url, {
    method: "POST",
    headers: {
      ...headers,
      "content-type": "application/x-www-form-urlencoded",
      "accept-encoding": isNear ? "identity" : "gzip",
    },
    agent: false,
    ca,
    signal,
  });
  let isSlow = false;
  const timer = setTimeout(() => {
    isSlow = true;
    sent.destroy();
  }, timeoutMs);
  try {
    // A failure after the headers also ends the reading of the body, and is taken up there.
    sent.on("error", () => {}).end(form.toString());
    const [reply] = (await once(sent, "response")) as [IncomingMessage];
    return { reply, body: await bodyOf(reply) };
  } catch (error) {
    signal?.throwIfAborted();
    if (isSlow) throw new QueryFailure(`${url.origin} did not answer within ${timeoutMs / 1000} s.`, "split");
    throw new QueryFailure(
      `${url.origin} did not answer (${messageOf(error) || (error as { code?: string }).code}).`,
      "retry",
    );
  } finally {
    clearTimeout(timer);
  }
}

function parsed(body: Buffer): Record<string, unknown> {
  try {
    const document = JSON.parse(body.toString());
    return isRecord(document) ? document : {};
  } catch {
    return {};
  }
}

function failureOf({ url }: Server, { statusCode: status = 0, headers }: IncomingMessage, said: string): Error {
  const message = `${url.origin} answered ${status} ${said.slice(0, 300).replace(/\s+/g, " ").trim()}`.replace(
    /[ .]*$/,
    ".",
  );
  if (status === 401 || status === 403)
    // The text is left out, because a proxy may repeat the credentials in it.
    return new InputError(`${url.origin} answered ${status}. Check secretEnv, username and tenant.`);
  if (status !== 429 && (status === 413 || status === 504 || TOO_LARGE.test(said)))
    return new QueryFailure(message, "split");
  if (status >= 500 || status === 408 || status === 429)
    return new QueryFailure(message, "retry", retryAfterMs(headers["retry-after"] ?? null));
  return new InputError(`${message} ${status === 400 || status === 422 ? "Mend the query." : "Check the address."}`);
}

export async function rangeQuery(server: Server, range: Range, signal?: AbortSignal): Promise<RangeSeries[]> {
  const form = new URLSearchParams({
    query: range.query,
    start: String(range.start / 1000),
    end: String(range.end / 1000),
    step: String(range.stepMs / 1000),
    // Thanos and VictoriaMetrics would else answer without a store that is down, and its series would seem to have stopped.
    partial_response: "false",
    deny_partial_response: "1",
  });
  const { reply, body } = await post(server, form, signal);
  if (!body) throw new QueryFailure(`${server.url.origin} answered with more than 256 MB.`, "split");
  const { status, error, data, warnings, infos } = parsed(body);
  if (status !== "success" || !isRecord(data) || !Array.isArray(data.result))
    throw failureOf(server, reply, typeof error === "string" ? error : body.toString("utf8", 0, 100));
  for (const warning of [warnings ?? [], infos ?? []].flat())
    server.notice?.(`Prometheus warns: ${JSON.stringify(String(warning).slice(0, 500))}`);
  return data.result;
}
