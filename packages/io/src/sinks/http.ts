import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, type OpenContext, SetAside, type Static, Type } from "@tsad/core";

export const deliveryOptions = Type.Object({
  batchSize: Type.Integer({ default: 5000, minimum: 1, maximum: 1e6, description: "The most items in one request." }),
  flushMs: Type.Integer({
    default: 1000,
    minimum: 0,
    maximum: 3.6e6,
    description: "The longest that an item waits for a batch to fill.",
  }),
  retries: Type.Integer({
    default: 5,
    minimum: 0,
    maximum: 100,
    description: "Further tries after no reply, 408, 429 or 5xx.",
  }),
  retryDelayMs: Type.Integer({
    default: 200,
    minimum: 0,
    maximum: 60_000,
    description: "The first wait. It doubles each time, up to 30 s.",
  }),
  timeoutMs: Type.Integer({
    default: 10_000,
    minimum: 1,
    maximum: 600_000,
    description: "How long to wait for a reply.",
  }),
});

type Body = string | Uint8Array<ArrayBuffer>;

export type DeliveryOptions = Static<typeof deliveryOptions>;

export interface Endpoint {
  url: URL;
  headers: Record<string, string>;
  /** The one status that means delivered, where not any 2xx will do. */
  success?: number;
  /** Whether a reply with an error status still means that all there was to deliver has arrived. */
  accepts?(status: number, text: string): boolean;
}

/** A request that did not succeed. Only a passing failure is worth another try. */
export interface Failure {
  problem: string;
  retry: boolean;
  /** What `Retry-After` asked for. */
  waitMs?: number;
  status?: number;
}

/** How the items of one endpoint become requests, and who hears what became of them. */
export interface Delivery<Item> {
  toBody(items: readonly Item[]): string | Uint8Array<ArrayBuffer>;
  timeoutMs: number;
  /** These need no further try: they arrived, or else were refused for good. */
  settle(items: readonly Item[], refusal?: string): void | Promise<void>;
}

const LONGEST_BACKOFF_MS = 30_000;
/** A peer's mistake, such as a date in the wrong year, must not stop delivery for ever. */
const LONGEST_RETRY_AFTER_MS = 3_600_000;
const TOO_LARGE = 413;
const BAD_CONTENT = [400, 422];
/** Enough to find two bad items among 5,000, and few enough for a peer that refuses everything. */
const MOST_SEARCH_SPLITS = 32;

/** For a part's `check`. @internal */
export function urlProblem(url: string): string | undefined {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol)) return "url must start with http:// or https://.";
  return parsed.username || parsed.password ? "url holds a password. Give secrets through the environment." : undefined;
}

/** `Retry-After` holds seconds or a date. */
export function retryAfterMs(header: string | null): number | undefined {
  if (header === null) return undefined;
  const wait = /^\d+(?:\.\d+)?$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now();
  return wait > 0 ? Math.min(LONGEST_RETRY_AFTER_MS, wait) : undefined;
}

async function attempt(
  { url, headers, success, accepts }: Endpoint,
  body: Body,
  timeoutMs: number,
): Promise<Failure | undefined> {
  try {
    // A redirect would take the secret and the data to a place that the user did not name.
    const reply = await fetch(url, {
      method: "POST",
      headers,
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(timeoutMs),
    });
    const { status } = reply;
    const reader = reply.body?.getReader();
    // The status has told the outcome, so a body that breaks off changes nothing.
    const start = await reader?.read().catch(() => undefined);
    if (start && !start.done) await reader?.cancel().catch(() => {});
    if (success === undefined ? reply.ok : status === success) return undefined;
    const text = Buffer.from(start?.value ?? [])
      .toString("utf8", 0, 200)
      .replace(/\s+/g, " ")
      .trim();
    if (accepts?.(status, text)) return undefined;
    return {
      problem: `answered ${status} ${text}`.trim(),
      retry: status >= 500 || status === 408 || status === 429,
      waitMs: retryAfterMs(reply.headers.get("retry-after")),
      status,
    };
  } catch (error) {
    return { problem: `did not answer (${messageOf((error as Error).cause ?? error)})`, retry: true };
  }
}

/** Posts once. Gives what went wrong, if anything, and whether another try could help. @internal */
export function postOnce(
  endpoint: Endpoint,
  body: string,
  timeoutMs: number,
): Promise<{ problem: string; retry: boolean; waitMs?: number } | undefined> {
  return attempt(endpoint, body, timeoutMs);
}

/**
 * Posts items in order, and settles each exactly once. A batch that is too large is halved, and so is one with bad
 * content, so that one item does not take the others with it. It stops at a passing failure, which it gives.
 *
 * @example
 * const failure = await deliver(endpoint, alerts, { toBody: JSON.stringify, timeoutMs: 5000, settle: forget });
 */
export async function deliver<Item>(
  endpoint: Endpoint,
  items: readonly Item[],
  { toBody, timeoutMs, settle }: Delivery<Item>,
): Promise<Failure | undefined> {
  const pieces = [items];
  let splitsLeft = MOST_SEARCH_SPLITS;
  for (let piece = pieces.pop(); piece; piece = pieces.pop()) {
    const failure = await attempt(endpoint, toBody(piece), timeoutMs);
    // A 413 that says when to come back is about the moment, and not about the size.
    if (failure?.retry || (failure?.status === TOO_LARGE && failure.waitMs)) return failure;
    const status = failure?.status ?? 0;
    const splits = piece.length > 1 && (status === TOO_LARGE || (BAD_CONTENT.includes(status) && splitsLeft-- > 0));
    if (splits) pieces.push(piece.slice(piece.length >> 1), piece.slice(0, piece.length >> 1));
    else await settle(piece, failure?.problem);
  }
  return undefined;
}

/** Sends items in batches, in order, one request at a time. A failure that outlasts the retries is thrown by the next call. */
export class BatchSender<Item = string> {
  #items: Item[] = [];
  #sending: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #refused = 0;
  #firstRefusal: string | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly toBody: (items: readonly Item[]) => Body,
    private readonly options: DeliveryOptions,
    private readonly notice?: OpenContext["notice"],
  ) {}

  async add(items: Iterable<Item>): Promise<void> {
    await this.#sending;
    for (const item of items) if (this.#items.push(item) >= this.options.batchSize) await this.flush();
    if (this.#items.length > 0) this.#timer ??= setTimeout(() => this.flush().catch(() => {}), this.options.flushMs);
  }

  flush(): Promise<void> {
    const items = this.discard();
    if (items.length > 0) this.#sending = this.#sending.then(() => this.#send(items));
    return this.#sending;
  }

  /** Sends the rest, and only then fails if anything was refused. */
  async close(): Promise<void> {
    await this.flush();
    if (this.#refused > 0)
      throw new SetAside(`${this.#firstRefusal}. Set aside: ${this.#refused}; all else was delivered.`);
  }

  /** Takes out what has not been sent. */
  discard(): Item[] {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.#items.splice(0);
  }

  async #send(items: readonly Item[]): Promise<void> {
    const { endpoint, toBody } = this;
    const { retries, retryDelayMs, timeoutMs } = this.options;
    // Only the origin is named, because the path of a webhook is often its secret.
    const { origin } = endpoint.url;
    let settled = 0;
    let tries = 0;
    const settle = ({ length }: readonly Item[], refusal?: string): void => {
      settled += length;
      tries = 0;
      if (refusal === undefined) return;
      this.#refused += length;
      this.#firstRefusal ??= `${origin} ${refusal}`;
      this.notice?.(`${origin} ${refusal}. Set aside so far: ${this.#refused}.`);
    };
    for (;;) {
      const failure = await deliver(endpoint, items.slice(settled), { toBody, timeoutMs, settle });
      if (!failure) return;
      if (++tries > retries)
        throw new Error(
          `${origin} ${failure.problem}. Gave up at try ${tries}; check the sink's options and the service.`,
        );
      await sleep(failure.waitMs ?? Math.min(LONGEST_BACKOFF_MS, retryDelayMs * 2 ** (tries - 1)));
    }
  }
}
