import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Overview } from "../console/views.js";
import { type Address, linkTo, useAddress } from "./address.js";
import { Empty, Notice, Title } from "./parts/basics.js";
import { type Live, refreshAll, useLive } from "./service.js";
import { SessionContext } from "./session.js";
import { recall, remember } from "./stored.js";
import { clockIn, OWN_ZONE, ZONES } from "./time.js";
import { IncidentView } from "./views/incident.js";
import { IncidentsView } from "./views/incidents.js";
import { MonitorsView, MonitorView } from "./views/monitors.js";
import { SeriesView } from "./views/series.js";
import { SeriesListView } from "./views/series-list.js";
import { SignIn } from "./views/sign-in.js";
import { SilencesView } from "./views/silences.js";
import { capital, sentence, whole } from "./words.js";

type View = (address: Address) => VNode;

/** Each has a list, and may have a page for one of its items. */
const SECTIONS = new Map<string, [list: View, item?: View]>([
  ["incidents", [IncidentsView, IncidentView]],
  ["series", [SeriesListView, SeriesView]],
  ["monitors", [MonitorsView, MonitorView]],
  ["silences", [SilencesView]],
]);

function Lost(): VNode {
  return (
    <>
      <Title>Not found</Title>
      <Empty title="There is no such view">
        Go to <a href={linkTo(["incidents"])}>the incidents</a>.
      </Empty>
    </>
  );
}

function Pulse({ overview: { data, failure } }: { overview: Live<Overview> }): VNode | null {
  if (!data && (!failure || failure.status === 401)) return null;
  return <span class={`pulse ${failure ? "bad" : "good"}`}>{failure ? "Offline" : "Live"}</span>;
}

function Navigation({ section, open }: { section: string; open: number }): VNode {
  return (
    <nav aria-label="Views">
      {[...SECTIONS.keys()].map((name) => (
        <a key={name} href={linkTo([name])} aria-current={name === section ? "page" : undefined}>
          {capital(name)}
          {name === "incidents" && open > 0 && <span class="count">{whole(open)}</span>}
        </a>
      ))}
    </nav>
  );
}

export function App(): VNode {
  const address = useAddress();
  const overview = useLive<Overview>("console/overview");
  const [zone, setZone] = useState(ZONES.find((each) => each === recall("zone")) ?? OWN_ZONE);
  const { data, at = 0, failure } = overview;
  const needsToken = failure?.status === 401;
  const [section = "incidents", item] = address.path;
  const Shown = SECTIONS.get(section)?.[item === undefined ? 0 : 1] ?? Lost;
  const place = JSON.stringify([section, item, address.query.key]);
  const main = useRef<HTMLElement>(null);
  const lastPlace = useRef(place);
  // As after following a link to another page.
  useEffect(() => {
    if (lastPlace.current === place) return;
    lastPlace.current = place;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

  function signOut(): void {
    remember("token", undefined);
    refreshAll();
  }

  function chooseZone(chosen: string): void {
    remember("zone", chosen);
    setZone(chosen);
  }

  return (
    <>
      <header>
        <div class="bar-inner">
          <a class="brand" href="#/">
            tsad
          </a>
          {!needsToken && <Navigation section={section} open={data?.open ?? 0} />}
          {!needsToken && <Pulse overview={overview} />}
          <select
            aria-label="Time zone"
            title="All times are in this zone"
            value={zone}
            onChange={({ currentTarget }) => chooseZone(currentTarget.value)}
          >
            {ZONES.map((each) => (
              <option key={each}>{each}</option>
            ))}
          </select>
        </div>
        {failure && !needsToken && (
          <Notice tone="bad">
            <span>
              <strong>{sentence(failure.message)}</strong> {data && `What you see is from ${clockIn(zone, at)}.`} The
              console keeps trying.
            </span>
          </Notice>
        )}
        {data?.failure && <Notice tone="bad">The service cannot write to its database: {data.failure}</Notice>}
      </header>
      <main ref={main} tabIndex={-1} class={failure && !needsToken ? "stale" : ""}>
        {needsToken ? (
          <SignIn />
        ) : (
          data && (
            <SessionContext.Provider value={{ ...data, zone, isStale: failure !== undefined }}>
              <Shown key={place} {...address} />
            </SessionContext.Provider>
          )
        )}
      </main>
      <footer>
        <span>Times are in {zone}.</span>
        <a href="docs">API</a>
        {recall("token") !== undefined && !needsToken && (
          <button type="button" onClick={signOut}>
            Sign out
          </button>
        )}
      </footer>
    </>
  );
}
