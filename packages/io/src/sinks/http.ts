import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, type Static, Type } from "@tsad/core";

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

export type DeliveryOptions = Static<typeof deliveryOptions>;

export interface Endpoint {
  url: URL;
  headers: Record<string, string>;
  /** The one status that means delivered, where not any 2xx will do. */
  success?: number;
}

const LONGEST_WAIT_MS = 30_000;

/** For a part's `check`. */
export function urlProblem(url: string): string | undefined {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !/^https?:$/.test(parsed.protocol)) return "url must start with http:// or https://.";
  return parsed.username || parsed.password ? "url holds a password. Give secrets through the environment." : undefined;
}

/** Posts once. Gives what went wrong, if anything, and whether another try could help. */
export async function postOnce(
  { url, headers, success }: Endpoint,
  body: string,
  timeoutMs: number,
): Promise<{ problem: string; retry: boolean; waitMs?: number } | undefined> {
  try {
    // A redirect would take the secret and the data to a place that the user did not name.
    const reply = await fetch(url, {
      method: "POST",
      headers,
      body,
      redirect: "manual",
      signal: AbortSignal.timeout(timeoutMs),
    });
    const reader = reply.body?.getReader();
    const start = await reader?.read();
    if (start && !start.done) await reader?.cancel();
    if (success === undefined ? reply.ok : reply.status === success) return undefined;
    const text = Buffer.from(start?.value ?? [])
      .toString("utf8", 0, 200)
      .replace(/\s+/g, " ")
      .trim();
    const retry = reply.status >= 500 || reply.status === 408 || reply.status === 429;
    return {
      problem: `answered ${reply.status} ${text}`.trim(),
      retry,
      waitMs: 1000 * Number(reply.headers.get("retry-after")) || undefined,
    };
  } catch (error) {
    return { problem: `did not answer (${messageOf((error as Error).cause ?? error)})`, retry: true };
  }
}

async function post(
  endpoint: Endpoint,
  body: string,
  { retries, retryDelayMs, timeoutMs }: DeliveryOptions,
): Promise<void> {
  for (let tries = 1; ; tries++) {
    const failure = await postOnce(endpoint, body, timeoutMs);
    if (!failure) return;
    // Only the origin is named, because the path of a webhook is often its secret.
    if (!failure.retry || tries > retries)
      throw new Error(
        `${endpoint.url.origin} ${failure.problem}. Gave up at try ${tries}; check the sink's options and the service.`,
      );
    await sleep(Math.min(LONGEST_WAIT_MS, failure.waitMs ?? retryDelayMs * 2 ** (tries - 1)));
  }
}

/** Sends items in batches, in order, one request at a time. A failure is thrown by the next call. */
export class BatchSender {
  #items: string[] = [];
  #sending: Promise<void> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly toBody: (items: string[]) => string,
    private readonly options: DeliveryOptions,
  ) {}

  async add(items: Iterable<string>): Promise<void> {
    await this.#sending;
    for (const item of items) if (this.#items.push(item) >= this.options.batchSize) await this.flush();
    if (this.#items.length > 0) this.#timer ??= setTimeout(() => this.flush().catch(() => {}), this.options.flushMs);
  }

  flush(): Promise<void> {
    const items = this.discard();
    if (items.length > 0)
      this.#sending = this.#sending.then(() => post(this.endpoint, this.toBody(items), this.options));
    return this.#sending;
  }

  /** Takes out what has not been sent. */
  discard(): string[] {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return this.#items.splice(0);
  }
}
