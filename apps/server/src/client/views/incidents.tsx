import type { VNode } from "preact";
import type { IncidentBrief, Paged } from "../../console/views.js";
import { type Address, linkTo, linkWith } from "../address.js";
import { Empty, Loaded, Notice, Pager, Search, SourceChoice, Title } from "../parts/basics.js";
import { IncidentCard } from "../parts/incident-card.js";
import { useLive } from "../service.js";
import { useSession } from "../session.js";
import { counted, whole } from "../words.js";

const TABS = { "": "All", open: "Open", resolved: "Resolved", marked: "Marked" };

function Group({ title, incidents }: { title: string; incidents: IncidentBrief[] }): VNode | null {
  if (incidents.length === 0) return null;
  return (
    <section>
      <h2>{title}</h2>
      <ul class="cards">
        {incidents.map((incident) => (
          <IncidentCard key={incident.id} incident={incident} />
        ))}
      </ul>
    </section>
  );
}

export function NoSeries(): VNode {
  return (
    <Empty title="No series yet">
      Send points to <code>POST /series</code> or <code>/collect</code>, as <a href="docs">the API</a> shows, or start a
      monitor with <code>tsad watch</code>. To look around, run <code>tsad watch --demo</code>.
    </Empty>
  );
}

/** Silence from a monitor that does not work is no good news, so that is said first. */
function Standing(): VNode {
  const { open, unattended, sources } = useSession();
  const series = sources.reduce((sum, source) => sum + source.series, 0);
  const unwell = sources.filter(({ report }) => report && report.status !== "ok");
  const attention = unattended === open ? "" : `, ${unattended === 0 ? "all" : whole(open - unattended)} seen to`;
  return (
    <>
      {series > 0 && (
        <p class="standing">
          {open > 0 ? `${whole(open)} open${attention}` : "Nothing is open"} · {counted(series, "series")} watched
        </p>
      )}
      {unwell.map(({ id, name, report }) => (
        <Notice key={id} tone={report?.status === "learning" ? "plain" : "warn"}>
          <span>
            The monitor <a href={linkTo(["monitors", id])}>{name}</a>{" "}
            {report?.status === "learning" ? "is still learning from its history." : `has a fault: ${report?.status}.`}
          </span>
        </Notice>
      ))}
    </>
  );
}

export function IncidentsView({ query: { status, source, q, page } }: Address): VNode {
  const { sources } = useSession();
  const live = useLive<Paged<IncidentBrief>>("console/incidents", { status, source, q, page });
  const isFiltered = Boolean(source ?? q) || (status !== undefined && status !== "open");
  const nothing = isFiltered ? (
    <Empty title="No incident matches">Try fewer words, or another tab.</Empty>
  ) : sources.length === 0 ? (
    <NoSeries />
  ) : (
    <Empty title="All quiet">An incident shows here as soon as a series departs from what is expected of it.</Empty>
  );
  return (
    <>
      <Title>Incidents</Title>
      <Standing />
      <div class="toolbar">
        <nav class="group" aria-label="Status">
          {Object.entries(TABS).map(([tab, text]) => (
            <a
              key={tab}
              class="button"
              href={linkWith({ status: tab || undefined, page: undefined })}
              aria-current={tab === (status ?? "")}
            >
              {text}
            </a>
          ))}
        </nav>
        <Search q={q} label="Search incidents" hint="Search by label or reason" />
        <SourceChoice source={source} />
      </div>
      <Loaded live={live}>
        {(paged) => (
          <>
            {paged.total === 0 && nothing}
            <Group title="Open" incidents={paged.items.filter(({ isOpen }) => isOpen)} />
            <Group title="Resolved" incidents={paged.items.filter(({ isOpen }) => !isOpen)} />
            <Pager paged={paged} name="incidents" />
          </>
        )}
      </Loaded>
    </>
  );
}
