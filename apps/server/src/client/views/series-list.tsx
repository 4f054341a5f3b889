import type { VNode } from "preact";
import type { Paged, SeriesBrief } from "../../console/views.js";
import { type Address, linkToSeries, linkWith, refine } from "../address.js";
import { Ago, Badge, Empty, Loaded, Pager, Search, SourceChoice, Title } from "../parts/basics.js";
import { SmallChart } from "../parts/sketch.js";
import { useLive } from "../service.js";
import { capital, counted, figure, nameOf } from "../words.js";
import { NoSeries } from "./incidents.js";

const ORDERS = { state: "State", name: "Name", value: "Value", score: "Score", time: "Last row" };
const TONES = { anomalous: "bad", "no data": "warn", silenced: "good", learning: "plain", normal: "plain" } as const;

export function StateBadge({ state }: Pick<SeriesBrief, "state">): VNode {
  return <Badge tone={TONES[state]}>{capital(state)}</Badge>;
}

function Row({ series }: { series: SeriesBrief }): VNode {
  const { source, key, state, latest, sketch } = series;
  return (
    <tr>
      <td class="name">
        <a href={linkToSeries(source.id, key)}>{nameOf(series)}</a> <span class="small">{source.name}</span>
      </td>
      <td>
        <StateBadge state={state} />
      </td>
      <td class="number" data-heading="value">
        {figure(latest?.value)}
      </td>
      <td class="number" data-heading="expected">
        {figure(latest?.expected)}
      </td>
      <td class="number wide">{latest?.excess?.toFixed(2) ?? "–"}</td>
      <td class="number beside">{latest && <Ago at={latest.time} />}</td>
      <td class="drawn">
        <SmallChart sketch={sketch} />
      </td>
    </tr>
  );
}

export function SeriesListView({ query: { q, source, sort = "state", reverse, page } }: Address): VNode {
  const live = useLive<Paged<SeriesBrief>>("console/series", { q, source, sort, reverse, page });
  const heading = (order: keyof typeof ORDERS, title?: string): VNode => {
    const isText = order === "name" || order === "state";
    const direction = (order === "name") === !reverse ? "ascending" : "descending";
    return (
      <th class={isText ? "" : "number"} aria-sort={order === sort ? direction : undefined} title={title}>
        <a href={linkWith({ sort: order, reverse: order === sort && !reverse ? 1 : undefined, page: undefined })}>
          {ORDERS[order]}
        </a>
      </th>
    );
  };
  return (
    <>
      <Title>Series</Title>
      <p class="standing" role="status">
        {live.data && counted(live.data.total, q ? "matching series" : "series")}
      </p>
      <div class="toolbar">
        <Search q={q} label="Search series" hint="Search by name, or as host=web-*" />
        <SourceChoice source={source} />
        <select
          class="narrow"
          aria-label="Order"
          value={sort}
          onChange={({ currentTarget }) => refine({ sort: currentTarget.value, reverse: undefined, page: undefined })}
        >
          {Object.entries(ORDERS).map(([order, text]) => (
            <option key={order} value={order}>
              By {text.toLowerCase()}
            </option>
          ))}
        </select>
      </div>
      <Loaded live={live}>
        {(paged) =>
          paged.total === 0 ? (
            (q ?? source) ? (
              <Empty title="No series matches">Try fewer words, or all monitors.</Empty>
            ) : (
              <NoSeries />
            )
          ) : (
            <>
              <table class="card rows">
                <thead>
                  <tr>
                    {heading("name")}
                    {heading("state")}
                    {heading("value")}
                    <th class="number">Expected</th>
                    {heading("score", "As a multiple of the threshold")}
                    {heading("time")}
                    <th>Latest rows</th>
                  </tr>
                </thead>
                <tbody>
                  {paged.items.map((series) => (
                    <Row key={series.history} series={series} />
                  ))}
                </tbody>
              </table>
              <Pager paged={paged} name="series" />
            </>
          )
        }
      </Loaded>
    </>
  );
}
