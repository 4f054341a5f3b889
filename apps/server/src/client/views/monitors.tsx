import type { ComponentChildren, VNode } from "preact";
import type { SourceBrief } from "../../console/views.js";
import { type Address, linkTo } from "../address.js";
import { Ago, Badge, Empty, Notice, Title } from "../parts/basics.js";
import { useSession } from "../session.js";
import { durationText } from "../time.js";
import { capital, whole } from "../words.js";
import { NoSeries } from "./incidents.js";
import { Trying } from "./trial.js";

function HealthBadge({ source: { report } }: { source: SourceBrief }): VNode {
  if (!report) return <Badge>Pushed</Badge>;
  const { status } = report;
  return status === "ok" ? (
    <Badge tone="good">Healthy</Badge>
  ) : (
    <Badge tone={status === "learning" ? "plain" : "bad"}>{capital(status)}</Badge>
  );
}

function Health({ source: { id, detector, series, open, report } }: { source: SourceBrief }): VNode {
  const ago = (time?: string): ComponentChildren => (time ? <Ago at={Date.parse(time)} /> : "none yet");
  const polling = report && {
    "Last poll": (
      <>
        {ago(report.lastPoll)}
        {report.pollSeconds !== undefined && <span class="small"> in {report.pollSeconds.toFixed(1)} s</span>}
      </>
    ),
    "Latest row": ago(report.latestRow),
    Step: durationText(1000 * report.stepSeconds),
  };
  const facts = {
    "Open incidents": <a href={linkTo(["incidents"], { source: id })}>{whole(open)}</a>,
    Series: <a href={linkTo(["series"], { source: id })}>{whole(series)}</a>,
    ...polling,
    Detector: detector,
  };
  return (
    <>
      <dl>
        {Object.entries(facts).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {report?.problem && <Notice tone="bad">{report.problem}</Notice>}
      {report?.sinks.map(({ type, waiting, problem }, place) =>
        problem ? (
          <Notice key={place} tone="bad">
            {type}, with {whole(waiting)} waiting: {problem}
          </Notice>
        ) : (
          <p key={place} class="small">
            {type}: {waiting === 0 ? "all delivered" : `${whole(waiting)} waiting`}.
          </p>
        ),
      )}
      {report?.notices.map((notice) => (
        <p key={notice} class="small">
          {notice}
        </p>
      ))}
    </>
  );
}

export function MonitorsView(): VNode {
  const { sources } = useSession();
  return (
    <>
      <Title>Monitors</Title>
      <p class="standing">Where the series come from. Open one to try other settings on its history.</p>
      {sources.length === 0 && <NoSeries />}
      <ul class="cards">
        {sources.map((source) => (
          <li key={source.id} class="card monitor">
            <h2>
              <a href={linkTo(["monitors", source.id])}>{source.name}</a> <HealthBadge source={source} />
            </h2>
            <Health source={source} />
          </li>
        ))}
      </ul>
    </>
  );
}

export function MonitorView({ path: [, id], query }: Address): VNode {
  const source = useSession().sources.find((each) => each.id === id);
  if (!source)
    return (
      <>
        <Title>Monitor</Title>
        <Empty title="No such monitor">It is not among those that are running.</Empty>
      </>
    );
  return (
    <>
      <Title>{source.name}</Title>
      <p class="facts">
        <HealthBadge source={source} />
      </p>
      <div class="card monitor">
        <Health source={source} />
      </div>
      <h2>Try other settings</h2>
      {source.tuning ? (
        <Trying source={source} present={source.tuning} query={query} />
      ) : (
        <p>
          {source.kind === "entities"
            ? "SOD's protocol has no direction or least change. Send the values to POST /series to have them."
            : `${source.detector} gives no expected values, which direction and least change need.`}{" "}
          Marking an incident as no anomaly still works.
        </p>
      )}
    </>
  );
}
