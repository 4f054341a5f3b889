import type { Labels } from "@tsad/core";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { pageOf } from "../../console/paging.js";
import type { Address } from "../address.js";
import { Badge, Empty, Loaded, Pager, Period, Title, useAction } from "../parts/basics.js";
import { Dialog } from "../parts/dialog.js";
import { SilenceFields, silenceIn } from "../parts/silence-fields.js";
import { act, useLive } from "../service.js";
import { capital, pairsOf } from "../words.js";

interface Silence extends Record<"id" | "status" | "start" | "end" | "comment", string> {
  labels: Labels;
}

const SILENCES_PER_PAGE = 50;

function SilenceCard({ silence: { id, status, labels, start, end, comment } }: { silence: Silence }): VNode {
  const { problem, run } = useAction();
  return (
    <li class="card silence">
      <div>
        <h2>{pairsOf(labels).join(", ") || "Everything"}</h2>
        {comment && <p class="finding">{comment}</p>}
        <p class="facts">
          <Badge tone={status === "active" ? "good" : "plain"}>{capital(status)}</Badge>
          <span>
            <Period from={Date.parse(start)} to={Date.parse(end)} />
          </span>
        </p>
        {problem}
      </div>
      {status !== "expired" && (
        <button type="button" onClick={() => run(() => act("DELETE", `silences/${id}`))}>
          End now
        </button>
      )}
    </li>
  );
}

export function SilencesView({ query }: Address): VNode {
  const live = useLive<{ data: Silence[] }>("silences");
  const [isAdding, setAdding] = useState(false);
  return (
    <>
      <Title>Silences</Title>
      <p class="standing">While one lasts, its series are neither judged nor learnt.</p>
      <div class="toolbar">
        <button type="button" class="primary" onClick={() => setAdding(true)}>
          New silence
        </button>
      </div>
      <Loaded live={live}>
        {({ data }) => {
          const paged = pageOf(data.length, SILENCES_PER_PAGE, Number(query.page) || 1, (offset, limit) =>
            data.slice(offset, offset + limit),
          );
          return (
            <>
              {data.length === 0 && (
                <Empty title="No silences">Add one before planned work, here or with tsad silence.</Empty>
              )}
              <ul class="cards">
                {paged.items.map((silence) => (
                  <SilenceCard key={silence.id} silence={silence} />
                ))}
              </ul>
              <Pager paged={paged} name="silences" />
            </>
          );
        }}
      </Loaded>
      {isAdding && (
        <Dialog
          title="New silence"
          verb="Silence"
          onSubmit={(form) => act("POST", "silences", { ...silenceIn(form), comment: form.get("note") })}
          onClose={() => setAdding(false)}
        >
          <SilenceFields labels={{}} />
        </Dialog>
      )}
    </>
  );
}
