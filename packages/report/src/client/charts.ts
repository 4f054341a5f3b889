// Runs in the browser: a stack of charts with one x axis.
import uPlot from "uplot";
import { formatNumber, formatTime } from "../format.js";
import type { SeriesView, Span } from "../series-view.js";
import { describeBand, drawBand, rangeWithBand } from "./band.js";
import { type Decoded, decodeView } from "./decode.js";
import { followKeysAndTouch } from "./readout.js";

export type { SeriesView, Span };
export { formatNumber, formatTime };

export interface Charts {
  /** Zooms to a stretch and the rows around it. */
  show(span: Span): void;
  /** Whether less than the whole series is in view. */
  isZoomed(): boolean;
  destroy(): void;
}

export interface LiveCharts extends Charts {
  /** Draws other rows, over `range` or else all of them. The pointer and the focus stay where they are. */
  update(view: SeriesView, range?: Span): void;
}

const CONTEXT_POINTS = 50;
const colour = (name: string): string =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Text goes in as text, never as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), { className });
  created.append(...children);
  return created;
}

/** One path, so that overlapping events do not darken. Each is at least two pixels wide. */
function shade(chart: uPlot, spans: Span[], fill: string, top: number, height: number): void {
  const { ctx, bbox } = chart;
  ctx.beginPath();
  for (const [from, to] of spans) {
    const left = Math.max(bbox.left, chart.valToPos(from, "x", true) - devicePixelRatio);
    const right = Math.min(bbox.left + bbox.width, chart.valToPos(to, "x", true) + devicePixelRatio);
    if (right > left) ctx.rect(left, top, right - left, height);
  }
  ctx.save();
  ctx.fillStyle = fill;
  ctx.fill();
  ctx.restore();
}

function axis(more: uPlot.Axis): uPlot.Axis {
  return {
    stroke: () => colour("faint"),
    grid: { stroke: () => colour("rule"), width: 1 },
    ticks: { show: false },
    font: "11px system-ui, sans-serif",
    ...more,
  };
}

/** Dates as in ISO 8601: the smallest step, the usual format, and what a new year, month or day adds. */
const DATE_TICKS = [
  [365 * 864e5, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * 864e5, "{YYYY}-{MM}", null, null, null, null, null, null, 1],
  [864e5, "{MM}-{DD}", "\n{YYYY}", null, null, null, null, null, 1],
  [6e4, "{HH}:{mm}", "\n{YYYY}-{MM}-{DD}", null, "\n{MM}-{DD}", null, null, null, 1],
  [1e3, "{HH}:{mm}:{ss}", "\n{YYYY}-{MM}-{DD}", null, "\n{MM}-{DD}", null, null, null, 1],
  [1, ":{ss}.{fff}", "\n{YYYY}-{MM}-{DD} {HH}:{mm}", null, null, null, "\n{HH}:{mm}", null, 1],
];

function controls(view: SeriesView, zoom?: (factor: number, shift?: number) => void): HTMLElement {
  const actions: [string, string, number, number?][] = [
    ["+", "Zoom in", 0.4],
    ["−", "Zoom out", 2.5],
    ["←", "Earlier", 1, -0.5],
    ["→", "Later", 1, 0.5],
    ["All", "Show all", Infinity],
  ];
  const buttons = (zoom ? actions : []).map(([text, title, factor, shift]) =>
    Object.assign(element("button", "", text), { title, onclick: () => zoom?.(factor, shift) }),
  );
  const bandKeys = [
    ["expected", "expected"],
    ["band", "normal range"],
  ];
  const keys = [
    ...(view.features.some(({ band }) => band) ? bandKeys : []),
    ["alarm", "event"],
    ...(view.truth.length > 0 ? [["truth", "labelled anomaly"]] : []),
  ].map(([name, text]) => {
    const key = element("span", "key", text);
    key.style.setProperty("--colour", `var(--${name})`);
    return key;
  });
  return element(
    "div",
    "controls",
    ...buttons,
    ...keys,
    `Drag to zoom.${view.dated ? ` Times are ${view.zone ? `in ${view.zone}` : "UTC"}.` : ""}`,
  );
}

function clockTime(time: number, zone: string | undefined): number {
  if (zone === undefined) return time;
  // Swedish writes dates as ISO does.
  const clock = new Date(time).toLocaleString("sv", { timeZone: zone }).replace(" ", "T");
  return Date.parse(`${clock}Z`) + new Date(time).getUTCMilliseconds();
}

/** Views that agree in this can share their charts. */
const layoutOf = ({ dated, zone, features }: SeriesView): string =>
  JSON.stringify([dated, zone, features.map(({ name, band }) => [name, Boolean(band)])]);

export function mountCharts(parent: HTMLElement, view: SeriesView): Charts {
  return mountLiveCharts(parent, view);
}

/** For a page whose rows change. With `onZoom` it has controls of its own, and answers a drag over dates with `update`. */
export function mountLiveCharts(parent: HTMLElement, initial: SeriesView, onZoom?: (span: Span) => void): LiveCharts {
  const syncKey = String(Math.random());
  let view = initial;
  let traces: Decoded[] = [];
  let charts: uPlot[] = [];
  let whole: Span = [0, 1];
  let shown = whole;

  function setRange([from, to]: Span): void {
    if (!(to > from)) return;
    shown = [Math.max(whole[0], from), Math.min(whole[1], to)];
    parent.dataset.shown = shown.join();
    for (const chart of charts) chart.setScale("x", { min: shown[0], max: shown[1] });
  }

  function zoom(factor: number, shift = 0): void {
    const width = Math.min(factor * (shown[1] - shown[0]), whole[1] - whole[0]);
    const from = Math.max(whole[0], Math.min(whole[1] - width, (shown[0] + shown[1] - width) / 2 + shift * width));
    setRange(width === whole[1] - whole[0] ? whole : [from, from + width]);
  }

  function addChart({ name, data }: Decoded, place: number): uPlot {
    const isScore = place === traces.length - 1;
    const describe = (i: number): string => {
      const {
        band,
        data: [x, y],
      } = traces[place];
      const position = view.dated ? formatTime(clockTime(x[i], view.zone)) : x[i];
      const value = y[i] === null ? "none" : isScore ? formatNumber(y[i]) : y[i];
      return `${position}:  ${value}${band ? describeBand(band, i) : ""}`;
    };
    const readout = element("output", "");
    parent.append(element("div", "caption", element("span", "", name), readout));
    const options: uPlot.Options = {
      width: parent.clientWidth,
      height: isScore ? 170 : traces.length > 3 ? 100 : 210,
      ms: 1,
      padding: [6, 16, isScore ? 0 : 6, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time), view.zone ?? "Etc/UTC"),
      legend: { show: false },
      scales: {
        x: { time: view.dated },
        y: traces[place].band
          ? { range: (chart, least, most) => rangeWithBand(chart, least, most, traces[place].band ?? []) }
          : {},
      },
      cursor: {
        y: false,
        points: { show: false },
        sync: { key: syncKey },
        drag: { setScale: false },
        bind: { dblclick: () => () => null },
      },
      series: [
        {},
        { stroke: () => colour(isScore ? "score" : "line"), points: { show: false } },
        ...(isScore ? [{ stroke: () => colour("alarm"), dash: [5, 4], points: { show: false } }] : []),
      ],
      axes: [
        axis({
          size: isScore ? 36 : 0,
          space: 70,
          values: !isScore ? () => [] : view.dated ? DATE_TICKS : (_, ticks) => ticks.map(String),
        }),
        axis({ size: 58, space: 26, values: (_, ticks) => ticks.map((tick) => formatNumber(tick, 7)) }),
      ],
      hooks: {
        drawAxes: [
          (chart) => {
            const { top, height } = chart.bbox;
            const { band } = traces[place];
            if (band) drawBand(chart, band, colour("band"), colour("expected"));
            shade(chart, view.events, `${colour("alarm")}48`, top, height);
            shade(chart, view.truth, colour("truth"), top + height - 4 * devicePixelRatio, 4 * devicePixelRatio);
          },
        ],
        setSelect: [
          (chart) => {
            const { left, width } = chart.select;
            const zoomTo = onZoom && view.dated ? onZoom : setRange;
            if (width > 2 && chart.cursor.event) zoomTo([chart.posToVal(left, "x"), chart.posToVal(left + width, "x")]);
            chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
        setCursor: [
          ({ cursor: { idx } }) => {
            readout.value = typeof idx === "number" && idx < traces[place].data[0].length ? describe(idx) : "";
          },
        ],
      },
    };
    const chart = new uPlot(options, data, parent);
    followKeysAndTouch(chart, name, () => charts);
    return chart;
  }

  function update(next: SeriesView, range?: Span): void {
    const keepsCharts = charts.length > 0 && layoutOf(next) === layoutOf(view);
    const zoomed = keepsCharts && isZoomed() ? shown : undefined;
    view = next;
    traces = decodeView(view);
    const positions = traces.map(({ data: [x] }) => x);
    const [from, to] = (view.dated && range) || [
      Math.min(...positions.map((x) => x[0])),
      Math.max(...positions.map((x) => x[x.length - 1])),
    ];
    whole = [from, Math.max(from + 1, to)];
    if (keepsCharts) for (const [place, chart] of charts.entries()) chart.setData(traces[place].data, false);
    else {
      for (const chart of charts) chart.destroy();
      parent.replaceChildren(controls(view, onZoom && view.dated ? undefined : zoom));
      charts = traces.map(addChart);
    }
    setRange(zoomed ?? whole);
  }

  const isZoomed = (): boolean => shown[0] > whole[0] || shown[1] < whole[1];
  parent.ondblclick = ({ target }) => target instanceof HTMLButtonElement || setRange(whole);
  update(initial);
  const resizing = new ResizeObserver(() => {
    for (const chart of charts)
      if (chart.width !== parent.clientWidth) chart.setSize({ width: parent.clientWidth, height: chart.height });
  });
  resizing.observe(parent);
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  scheme.onchange = () => {
    for (const chart of charts) chart.redraw(false, true);
  };

  return {
    show([from, to]) {
      const [positions] = traces[0].data;
      const [start, end] = [from, to].map((position) => charts[0].valToIdx(position));
      const around = Math.max(CONTEXT_POINTS, end - start);
      setRange([
        Math.min(from, positions[start - around] ?? whole[0]),
        Math.max(to, positions[end + around] ?? whole[1]),
      ]);
    },
    isZoomed,
    update,
    destroy() {
      resizing.disconnect();
      scheme.onchange = null;
      for (const chart of charts) chart.destroy();
    },
  };
}
