import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { IncidentDetail, Mark, MarkKind } from "../../console/views.js";
import { act } from "../service.js";
import { capital, counted } from "../words.js";
import { Time, useAction } from "./basics.js";
import { Dialog } from "./dialog.js";
import { SilenceFields, silenceIn } from "./silence-fields.js";

const VERBS: Record<MarkKind, string> = {
  acknowledged: "Acknowledge",
  silenced: "Silence",
  "no anomaly": "No anomaly",
  "new normal": "New normal",
};

function effectOf(kind: MarkKind, { reason, seriesCount, members }: IncidentDetail): string {
  const all = seriesCount > members.total ? `the worst ${counted(members.total, "series")}` : "these series";
  const series = seriesCount > 1 ? all : "this series";
  switch (kind) {
    case "acknowledged":
      return "Someone is on it. That lapses if the incident grows markedly.";
    case "silenced":
      return "Its rows are neither judged nor learnt meanwhile. What is still wrong afterwards is told again.";
    case "no anomaly":
      return `Departures of this kind in ${series}, up to a quarter larger, are no longer flagged. Larger ones, and those to the other side, still are.`;
    default:
      return reason === "no data"
        ? `Nobody waits for ${series} any more, until rows come regularly again.`
        : `The detector learns ${series} afresh, from the start of the incident. The old one is kept, so this can be undone.`;
  }
}

function MarkText({ mark: { kind, at, until, note }, incident }: { mark: Mark; incident: IncidentDetail }): VNode {
  return (
    <div>
      <strong>
        {kind === "acknowledged" || kind === "silenced" ? capital(kind) : `Marked as ${kind}`} at <Time at={at} />
        {until !== null && (
          <>
            , until <Time at={until} />
          </>
        )}
        .
      </strong>{" "}
      {effectOf(kind, incident)}
      {note && <blockquote>{note}</blockquote>}
    </div>
  );
}

/** What a person can say of an incident, and what was said. */
export function Marking({ incident }: { incident: IncidentDetail }): VNode {
  const { id, mark, offers, matchers } = incident;
  const path = `console/marks/${encodeURIComponent(id)}`;
  const [asked, setAsked] = useState<MarkKind>();
  const { problem, run } = useAction();
  const section = useRef<HTMLElement>(null);
  const hasActed = useRef(false);
  // The button that was pressed has gone, and the keyboard must not lose its place with it.
  useEffect(() => {
    if (hasActed.current) section.current?.querySelector("button")?.focus();
    hasActed.current = false;
  }, [mark?.kind]);
  const send = (method: string, body?: object): Promise<unknown> => {
    hasActed.current = true;
    return act(method, path, body);
  };
  const choose = (kind: MarkKind): void =>
    kind === "acknowledged" ? run(() => send("PUT", { kind })) : setAsked(kind);
  return (
    <section ref={section} class="marking" aria-label="Actions">
      {mark && (
        <div class="notice good" role="status">
          <MarkText mark={mark} incident={incident} />
          <button type="button" onClick={() => run(() => send("DELETE"))}>
            Undo
          </button>
        </div>
      )}
      <div class="actions">
        {offers.map((kind) => (
          <button
            key={kind}
            type="button"
            class={kind === "acknowledged" ? "primary" : ""}
            onClick={() => choose(kind)}
          >
            {VERBS[kind]}
          </button>
        ))}
      </div>
      {problem}
      {asked && (
        <Dialog
          title={asked === "silenced" ? "Silence this incident" : `Mark as ${asked}`}
          verb={asked === "silenced" ? "Silence" : "Mark"}
          onSubmit={(form) =>
            send("PUT", { kind: asked, note: form.get("note"), ...(asked === "silenced" && silenceIn(form)) })
          }
          onClose={() => setAsked(undefined)}
        >
          <p>{effectOf(asked, incident)}</p>
          {asked === "silenced" && <SilenceFields labels={matchers} />}
        </Dialog>
      )}
    </section>
  );
}
