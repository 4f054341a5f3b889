import type { ComponentChildren, VNode } from "preact";
import type { IncidentBrief, Mark } from "../../console/views.js";
import { linkTo } from "../address.js";
import { useSession } from "../session.js";
import { durationText } from "../time.js";
import { capital, summaryOf, titleOf } from "../words.js";
import { Ago, Badge, Time } from "./basics.js";
import { SmallChart } from "./sketch.js";

const toneOf = ({ isOpen, severity }: IncidentBrief): "bad" | "warn" | "plain" =>
  isOpen ? (severity === "critical" ? "bad" : "warn") : "plain";

export function StatusBadges({ incident }: { incident: IncidentBrief }): VNode {
  const { isOpen, severity, mark } = incident;
  return (
    <>
      <Badge tone={toneOf(incident)}>
        {isOpen ? capital(severity) : mark && mark.kind !== "acknowledged" ? "Closed" : "Resolved"}
      </Badge>
      {mark && <MarkBadge mark={mark} />}
    </>
  );
}

function MarkBadge({ mark: { kind, until } }: { mark: Mark }): VNode {
  const { now } = useSession();
  return <Badge tone="good">{until !== null && until <= now ? "Was silenced" : capital(kind)}</Badge>;
}

export function When({ incident: { start, end } }: { incident: IncidentBrief }): VNode {
  return end === null ? (
    <span>
      since <Time at={start} />, <Ago at={start} />
    </span>
  ) : (
    <span>
      <Time at={start} />
      {end > start && `, for ${durationText(end - start)}`}
    </span>
  );
}

interface Props {
  incident: IncidentBrief;
  href?: string;
  /** In place of its status. */
  badge?: ComponentChildren;
}

export function IncidentCard({ incident, href = linkTo(["incidents", incident.id]), badge }: Props): VNode {
  return (
    <li class={`card incident ${badge || incident.mark ? "plain" : toneOf(incident)}`}>
      <div>
        <h3>
          <a href={href}>{titleOf(incident)}</a>
        </h3>
        <p class="finding">{summaryOf(incident)}</p>
        <p class="facts">
          {badge ?? <StatusBadges incident={incident} />}
          <span>{incident.source.name}</span>
          <When incident={incident} />
        </p>
      </div>
      {incident.worst && <SmallChart sketch={incident.worst.sketch} />}
    </li>
  );
}
