import type { VNode } from "preact";
import type { IncidentDetail, Member } from "../../console/views.js";
import { type Address, linkTo, linkToSeries, linkWith } from "../address.js";
import { Badge, Empty, Loaded, Pager, Time, Title } from "../parts/basics.js";
import { HistoryChart } from "../parts/history-chart.js";
import { StatusBadges, When } from "../parts/incident-card.js";
import { LabelLinks } from "../parts/labels.js";
import { Marking } from "../parts/marking.js";
import { SmallChart } from "../parts/sketch.js";
import { useLive } from "../service.js";
import { changeOf, figure, findingOf, nameOf, titleOf, whole } from "../words.js";

function Why({ member }: { member: Member }): VNode {
  const { reason, peak, lower, upper, score, isUsual } = member;
  if (reason === "no data")
    return (
      <>
        A row was due at <Time at={peak} />.
      </>
    );
  return (
    <>
      That was at <Time at={peak} />
      {score !== undefined && `, with a score of ${figure(score)}`}.{" "}
      {lower !== undefined && upper !== undefined && `The normal range was ${figure(lower)} to ${figure(upper)}.`}
      {isUsual && "This detector expects no value, so the usual one is the median of the rows before."}
    </>
  );
}

function Members({ incident, chosen }: { incident: IncidentDetail; chosen: Member }): VNode {
  const { members, seriesCount } = incident;
  return (
    <section>
      <h2>
        {seriesCount > members.total ? `The worst ${whole(members.total)} of its` : "Its"} {whole(seriesCount)} series
      </h2>
      <table class="card rows">
        <thead>
          <tr>
            <th>Series</th>
            <th>State</th>
            <th class="number">At worst</th>
            <th class="number">Expected</th>
            <th class="number">Change</th>
            <th>Chart</th>
          </tr>
        </thead>
        <tbody>
          {members.items.map((member) => (
            <tr key={member.key} class={member === chosen ? "chosen" : ""}>
              <td class="name">
                <a
                  href={linkWith({ series: member.key, page: undefined })}
                  aria-current={member === chosen}
                  onClick={() => document.getElementById("shown")?.scrollIntoView({ block: "start" })}
                >
                  {nameOf(member)}
                </a>
              </td>
              <td>{member.end === null ? <Badge tone="bad">Ongoing</Badge> : <Badge>Ended</Badge>}</td>
              <td class="number" data-heading="at worst">
                {figure(member.value)}
              </td>
              <td class="number" data-heading="expected">
                {figure(member.expected)}
              </td>
              <td class="number beside">{changeOf(member)}</td>
              <td class="drawn">
                <SmallChart sketch={member.sketch} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <Pager paged={members} name="its series" />
    </section>
  );
}

function Incident({ incident, query }: { incident: IncidentDetail; query: Address["query"] }): VNode {
  const { source, labels, explanation, members, seriesCount } = incident;
  const chosen = members.items.find(({ key }) => key === query.series) ?? members.items.at(0);
  return (
    <>
      <Title>{titleOf(incident)}</Title>
      <p class="facts">
        <StatusBadges incident={incident} />
        <a href={linkTo(["monitors", source.id])}>{source.name}</a>
        <When incident={incident} />
        <LabelLinks labels={labels} />
      </p>
      {explanation && <p class="lead">{explanation}</p>}
      {chosen && (
        <p class={explanation ? "finding" : "lead"}>
          {findingOf(chosen, seriesCount > 1 ? nameOf(chosen) : undefined)}{" "}
          <span class="faint">
            <Why member={chosen} />
          </span>
        </p>
      )}
      <Marking incident={incident} />
      {chosen && (
        <section id="shown">
          <h2>
            <a href={linkToSeries(source.id, chosen.key)}>{nameOf(chosen)}</a>
          </h2>
          {chosen.history === undefined ? (
            <Empty title="No rows are stored">Its series has gone for good, or was deleted.</Empty>
          ) : (
            <HistoryChart history={chosen.history} member={chosen} query={query} />
          )}
        </section>
      )}
      {chosen && seriesCount > 1 && <Members incident={incident} chosen={chosen} />}
    </>
  );
}

export function IncidentView({ path: [, id], query }: Address): VNode {
  const live = useLive<IncidentDetail>("console/incident", { id, page: query.page, series: query.series });
  return (
    <>
      {!live.data && live.failure && <Title>Incident</Title>}
      <Loaded live={live}>{(incident) => <Incident incident={incident} query={query} />}</Loaded>
    </>
  );
}
