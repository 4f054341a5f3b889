import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Paged } from "../../console/views.js";
import { linkWith, refine } from "../address.js";
import type { Live } from "../service.js";
import { useSession } from "../session.js";
import { agoText, clockIn } from "../time.js";
import { sentence, whole } from "../words.js";

export type Tone = "bad" | "warn" | "good" | "plain";
type Children = { children?: ComponentChildren };

const TYPING_MS = 200;

export function Badge({ tone = "plain", children }: Children & { tone?: Tone }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Notice({ tone, children }: Children & { tone: Tone }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      {children}
    </div>
  );
}

export function Empty({ title, children }: Children & { title: string }): VNode {
  return (
    <div class="card empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Title({ children }: { children: string }): VNode {
  const { unattended } = useSession();
  useEffect(() => {
    document.title = `${unattended > 0 ? `(${unattended}) ` : ""}${children} · tsad`;
  }, [children, unattended]);
  return <h1>{children}</h1>;
}

/** Today's date and whole minutes' seconds are left out. */
export function Time({ at, hasDate }: { at: number; hasDate?: boolean }): VNode {
  const { zone, now } = useSession();
  const full = clockIn(zone, at);
  const today = clockIn(zone, now).slice(0, 11);
  return (
    <time dateTime={new Date(at).toJSON()} title={`${full} ${zone}`}>
      {full.replace(hasDate ? "" : today, "").replace(/:00$/, "")}
    </time>
  );
}

export function Period({ from, to }: { from: number; to: number }): VNode {
  const { zone } = useSession();
  const hasDate = clockIn(zone, from).slice(0, 10) !== clockIn(zone, to).slice(0, 10);
  return (
    <>
      <Time at={from} hasDate={hasDate} /> to <Time at={to} hasDate={hasDate} />
    </>
  );
}

export function Ago({ at }: { at: number }): VNode {
  const { zone, now } = useSession();
  return (
    <time dateTime={new Date(at).toJSON()} title={`${clockIn(zone, at)} ${zone}`}>
      {agoText(at, now)}
    </time>
  );
}

/** Shows what has come, and says so if that is old or there is none. */
export function Loaded<Data>({
  live,
  children,
}: {
  live: Live<Data>;
  children: (data: Data) => ComponentChildren;
}): VNode {
  const { data, at, failure, isLoading } = live;
  const { isStale } = useSession();
  return (
    <div aria-busy={isLoading}>
      {failure && !(isStale && data) && (
        <Notice tone="bad">
          {sentence(failure.message)}{" "}
          {at !== undefined && (
            <>
              This is from <Time at={at} />.
            </>
          )}
        </Notice>
      )}
      {data ? children(data) : !failure && <p class="loading">Loading…</p>}
    </div>
  );
}

export function Pager({ paged, name }: { paged: Paged<unknown>; name: string }): VNode | null {
  const { page, pageSize, total } = paged;
  if (total <= pageSize) return null;
  const step = (to: number, text: string): VNode => (
    <a class="button" href={linkWith({ page: to })} aria-disabled={to === page}>
      {text}
    </a>
  );
  return (
    <nav class="pager" aria-label={`Pages of ${name}`}>
      <span>
        {whole((page - 1) * pageSize + 1)}–{whole(Math.min(total, page * pageSize))} of {whole(total)}
      </span>
      {step(Math.max(1, page - 1), "Previous")}
      {step(Math.min(Math.ceil(total / pageSize), page + 1), "Next")}
    </nav>
  );
}

/** Keeps `q` of the address. */
export function Search({ q = "", label, hint }: { q?: string; label: string; hint: string }): VNode {
  const [text, setText] = useState(q);
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    if (document.activeElement !== input.current) setText(q);
  }, [q]);
  useEffect(() => {
    const timer = setTimeout(() => text !== q && refine({ q: text || undefined, page: undefined }), TYPING_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return (
    <input
      ref={input}
      type="search"
      aria-label={label}
      placeholder={hint}
      value={text}
      onInput={({ currentTarget }) => setText(currentTarget.value)}
    />
  );
}

/** Keeps `source` of the address. */
export function SourceChoice({ source = "" }: { source?: string }): VNode | null {
  const { sources } = useSession();
  if (sources.length < 2 && !source) return null;
  return (
    <select
      aria-label="Monitor"
      value={source}
      onChange={({ currentTarget }) => refine({ source: currentTarget.value || undefined, page: undefined })}
    >
      <option value="">All monitors</option>
      {sources.map(({ id, name }) => (
        <option key={id} value={id}>
          {name}
        </option>
      ))}
    </select>
  );
}

/** For a button or a form that changes something. */
export function useAction(): { isBusy: boolean; problem?: VNode; run(work: () => Promise<unknown>): void } {
  const [isBusy, setBusy] = useState(false);
  const [message, setMessage] = useState<string>();
  function run(work: () => Promise<unknown>): void {
    if (isBusy) return;
    setBusy(true);
    setMessage(undefined);
    work()
      .catch((error: Error) => setMessage(error.message))
      .finally(() => setBusy(false));
  }
  return { isBusy, run, problem: message ? <Notice tone="bad">{sentence(message)}</Notice> : undefined };
}
