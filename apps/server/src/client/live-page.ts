// The script of the live page.
import { type Charts, element, formatNumber, mountCharts, type SeriesView } from "@tsad/report/charts";
import type { EntitySummary, RecentEvent } from "../sod/entities.js";

const REFRESH_MS = 1000;

const status = element("p", "");
const token = Object.assign(element("input", ""), { type: "password", placeholder: "Token", hidden: true });
const search = Object.assign(element("input", ""), { type: "search", placeholder: "Find an entity" });
const heading = element("h2", "");
const [series, entityList, eventList] = ["series", "scroll entities", "scroll events"].map((name) =>
  element("div", name),
);
document
  .querySelector("main")
  ?.append(
    status,
    token,
    heading,
    series,
    element("h2", "", "Entities"),
    search,
    entityList,
    element("h2", "", "Recent events"),
    eventList,
  );

let chosen: string | undefined;
let charts: Charts | undefined;
const drawn = new Map<HTMLElement, string>();

async function get<Reply>(path: string): Promise<Reply> {
  const reply = await fetch(path, { headers: token.value ? { authorization: `Bearer ${token.value}` } : {} });
  if (reply.status === 401) token.hidden = false;
  const body = await reply.json();
  if (!reply.ok) throw new Error(body.error);
  return body;
}

/** Redrawing what has not changed would drop the focus and the text selection. */
function hasChanged(place: HTMLElement, contents: unknown): boolean {
  const text = JSON.stringify(contents);
  return drawn.get(place) !== text && Boolean(drawn.set(place, text));
}

/** Each row starts with the name of the entity that a click shows. */
function fill(place: HTMLElement, headings: string[], rows: string[][]): void {
  if (!hasChanged(place, rows)) return;
  const lines = rows.map((cells) => {
    const line = Object.assign(element("tr", "", ...cells.map((cell) => element("td", "", cell))), { tabIndex: 0 });
    line.onclick = () => {
      chosen = cells[0];
      void refresh();
    };
    line.onkeydown = ({ key }) => {
      if (key === "Enter") line.click();
    };
    return line;
  });
  place.replaceChildren(
    element("table", "", element("tr", "", ...headings.map((text) => element("th", "", text))), ...lines),
  );
}

async function showSeries(name: string): Promise<void> {
  if (heading.textContent === name && charts?.isZoomed()) return;
  const view = await get<SeriesView>(`entities/${encodeURIComponent(name)}/series`);
  if (name !== chosen || !hasChanged(series, [name, view])) return;
  heading.textContent = name;
  series.style.minHeight = charts ? `${Math.min(series.offsetHeight, 400)}px` : "";
  charts?.destroy();
  charts = mountCharts(series, view);
}

async function refresh(): Promise<void> {
  try {
    const [entities, events] = await Promise.all([
      get<EntitySummary[]>(`entities?search=${encodeURIComponent(search.value)}`),
      get<RecentEvent[]>("events"),
    ]);
    fill(
      entityList,
      ["entity", "detector", "points", "outliers", "latest"],
      entities.map((each) => [each.name, each.detector, `${each.points}`, `${each.outliers}`, each.latest]),
    );
    fill(
      eventList,
      ["entity", "time", "score", "vector"],
      events.map((each) => [
        each.entity,
        each.createdAt,
        formatNumber(each.score, 3),
        each.vector.map((value) => formatNumber(value)).join(", "),
      ]),
    );
    chosen ??= entities[0]?.name;
    if (chosen !== undefined) await showSeries(chosen);
    status.textContent =
      chosen === undefined
        ? "No entities yet. Post points to /collect; the routes are at /docs."
        : "Live. Zooming in holds the chart still.";
  } catch (error) {
    status.textContent = `No update: ${error instanceof Error ? error.message : error}`;
  }
}

async function keepRefreshing(): Promise<void> {
  if (!document.hidden) await refresh();
  setTimeout(keepRefreshing, REFRESH_MS);
}

void keepRefreshing();
