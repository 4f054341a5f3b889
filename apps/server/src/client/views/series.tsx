import type { VNode } from "preact";
import type { SeriesDetail } from "../../console/views.js";
import { type Address, linkTo } from "../address.js";
import { Ago, Loaded, Pager, Title } from "../parts/basics.js";
import { HistoryChart } from "../parts/history-chart.js";
import { IncidentCard } from "../parts/incident-card.js";
import { LabelLinks } from "../parts/labels.js";
import { useLive } from "../service.js";
import { nameOf } from "../words.js";
import { StateBadge } from "./series-list.js";

export function SeriesView({ path: [, source], query }: Address): VNode {
  const live = useLive<SeriesDetail>("console/one-series", { source, key: query.key ?? "", page: query.page });
  return (
    <>
      {!live.data && live.failure && <Title>Series</Title>}
      <Loaded live={live}>
        {(series) => (
          <>
            <Title>{nameOf(series)}</Title>
            <p class="facts">
              <StateBadge state={series.state} />
              <a href={linkTo(["monitors", source])}>{series.source.name}</a>
              {series.latest && (
                <span>
                  last row <Ago at={series.latest.time} />
                </span>
              )}
              <LabelLinks labels={series.labels} />
            </p>
            <HistoryChart history={series.history} query={query} />
            <h2>Its incidents</h2>
            {series.incidents.total === 0 && <p>It has had none.</p>}
            <ul class="cards">
              {series.incidents.items.map((incident) => (
                <IncidentCard
                  key={incident.id}
                  incident={incident}
                  href={linkTo(["incidents", incident.id], { series: series.key })}
                />
              ))}
            </ul>
            <Pager paged={series.incidents} name="its incidents" />
          </>
        )}
      </Loaded>
    </>
  );
}
