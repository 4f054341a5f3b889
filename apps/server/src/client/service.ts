// Talking to the service.
import { useEffect, useState } from "preact/hooks";
import { type Query, withQuery } from "./address.js";
import { recall } from "./stored.js";

export const POLL_MS = 3000;
const PATIENCE_MS = 5000;
const LONG_PATIENCE_MS = 60_000;

/** The status is 0 if there was no answer. */
export class Failure extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

async function request<Answer>(method: string, path: string, body: unknown, patienceMs: number): Promise<Answer> {
  const token = recall("token");
  const headers = {
    ...(token && { authorization: `Bearer ${token}` }),
    ...(body !== undefined && { "content-type": "application/json" }),
  };
  let reply: Response;
  try {
    reply = await fetch(path, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(patienceMs) });
    if (reply.ok) return await reply.json();
  } catch {
    throw new Failure(0, "the service does not answer");
  }
  const { error = `the service answers with status ${reply.status}` } = await reply.json().catch(() => ({}));
  throw new Failure(reply.status, error);
}

const followers = new Set<() => void>();

export function refreshAll(): void {
  for (const refresh of followers) refresh();
}

export const ask = <Answer>(method: string, path: string, body?: unknown): Promise<Answer> =>
  request(method, path, body, LONG_PATIENCE_MS);

/** Changes something, after which all that is shown is read again. */
export const act = (method: string, path: string, body?: unknown): Promise<unknown> =>
  ask(method, path, body).finally(refreshAll);

export interface Live<Data> {
  data?: Data;
  /** When `data` came. */
  at?: number;
  failure?: Failure;
  /** `data` is still that of an earlier query. */
  isLoading: boolean;
}

/** Keeps reading an address. What it last gave stays while the next is on its way, so nothing flickers or loses focus. */
export function useLive<Data>(path: string, query?: Query, polls = true): Live<Data> {
  const address = withQuery(path, query);
  const [state, setState] = useState<Omit<Live<Data>, "isLoading"> & { address?: string }>({});
  useEffect(() => {
    let timer: number | undefined;
    let turn = 0;
    async function refresh(): Promise<void> {
      clearTimeout(timer);
      const mine = ++turn;
      try {
        const data = await request<Data>("GET", address, undefined, polls ? PATIENCE_MS : LONG_PATIENCE_MS);
        if (mine === turn) setState({ data, at: Date.now(), address });
      } catch (error) {
        const failure = error as Failure;
        if (mine === turn) setState((last) => ({ ...(last.address === address && last), address, failure }));
      }
      if (mine === turn && polls) timer = window.setTimeout(refresh, POLL_MS);
    }
    void refresh();
    if (polls) followers.add(refresh);
    return () => {
      turn = Number.NaN;
      clearTimeout(timer);
      followers.delete(refresh);
    };
  }, [address]);
  const isLoading = state.address !== address;
  return { ...state, isLoading, failure: isLoading ? undefined : state.failure };
}
