// Runs in the browser: a stack of charts with one x axis.
import uPlot from "uplot";
import { formatNumber, formatTime } from "../format.js";
import type { SeriesView, Span, Trace } from "../series-view.js";
import { type BandValues, describeBand, drawBand, rangeWithBand } from "./band.js";

export type { SeriesView, Span };
export { formatNumber, formatTime };

export interface Charts {
  /** Zooms to a stretch and the rows around it. */
  show(span: Span): void;
  /** Whether less than the whole series is in view. */
  isZoomed(): boolean;
  destroy(): void;
}

type Values = (number | null)[];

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

const bytes = (text: string): ArrayBuffer => Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer;

function decode({ x, y, base, scale, exact }: Trace): [number[], Values] {
  const values = exact
    ? Array.from(new Float64Array(bytes(exact)))
    : Array.from(new Float32Array(bytes(y)), (value) => base + scale * value);
  return [Array.from(new Float64Array(bytes(x))), values.map((value) => (Number.isFinite(value) ? value : null))];
}

function decodeBand({ band, base, scale }: Trace): BandValues | undefined {
  // Finer digits are the noise of single precision, which would turn an edge of 0 into 0.0005.
  const step = 10 ** Math.ceil(Math.log10(2e-7 * scale));
  return band?.map((text) =>
    Array.from(new Float32Array(bytes(text)), (value) => step * Math.round((base + scale * value) / step)),
  );
}

function heldAt(positions: number[], [x, y]: [number[], Values]): Values {
  let last = 0;
  return positions.map((position) => {
    while (x[last + 1] <= position) last++;
    return y[last] ?? null;
  });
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

function controls(view: SeriesView, zoom: (factor: number, shift?: number) => void): HTMLElement {
  const actions: [string, string, number, number?][] = [
    ["+", "Zoom in", 0.4],
    ["−", "Zoom out", 2.5],
    ["←", "Earlier", 1, -0.5],
    ["→", "Later", 1, 0.5],
    ["All", "Show all", Infinity],
  ];
  const buttons = actions.map(([text, title, factor, shift]) =>
    Object.assign(element("button", "", text), { title, onclick: () => zoom(factor, shift) }),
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

export function mountCharts(parent: HTMLElement, view: SeriesView): Charts {
  const traces = [...view.features, view.score];
  const decoded = traces.map(decode);
  const positions = decoded[0][0];
  const first = Math.min(...decoded.map(([x]) => x[0]));
  const whole: Span = [first, Math.max(first + 1, ...decoded.map(([x]) => x[x.length - 1]))];
  const charts: uPlot[] = [];
  const syncKey = String(Math.random());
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

  function addChart(trace: Trace, [x, y]: [number[], Values], isScore: boolean): uPlot {
    const band = decodeBand(trace);
    const describe = (i: number): string => {
      const place = view.dated ? formatTime(clockTime(x[i], view.zone)) : x[i];
      const value = y[i] === null ? "none" : isScore ? formatNumber(y[i]) : y[i];
      return `${place}:  ${value}${band ? describeBand(band, i) : ""}`;
    };
    const readout = element("output", "");
    parent.append(
      element(
        "div",
        "caption",
        element("span", "", isScore ? "score, with the threshold dashed" : trace.name),
        readout,
      ),
    );
    const options: uPlot.Options = {
      width: parent.clientWidth,
      height: isScore ? 170 : traces.length > 3 ? 100 : 210,
      ms: 1,
      padding: [6, 16, isScore ? 0 : 6, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time), view.zone ?? "Etc/UTC"),
      legend: { show: false },
      scales: {
        x: { time: view.dated },
        y: band ? { range: (chart, least, most) => rangeWithBand(chart, least, most, band) } : {},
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
            if (band) drawBand(chart, band, colour("band"), colour("expected"));
            shade(chart, view.events, `${colour("alarm")}48`, top, height);
            shade(chart, view.truth, colour("truth"), top + height - 4 * devicePixelRatio, 4 * devicePixelRatio);
          },
        ],
        setSelect: [
          (chart) => {
            const { left, width } = chart.select;
            if (width > 2 && chart.cursor.event)
              setRange([chart.posToVal(left, "x"), chart.posToVal(left + width, "x")]);
            chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          },
        ],
        setCursor: [
          ({ cursor: { idx } }) => {
            readout.value = typeof idx === "number" ? describe(idx) : "";
          },
        ],
      },
    };
    return new uPlot(options, isScore ? [x, y, heldAt(x, decode(view.threshold))] : [x, y], parent);
  }

  parent.replaceChildren(controls(view, zoom));
  parent.ondblclick = ({ target }) => target instanceof HTMLButtonElement || setRange(whole);
  charts.push(...traces.map((trace, i) => addChart(trace, decoded[i], trace === view.score)));
  setRange(whole);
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
      const [start, end] = [from, to].map((position) => charts[0].valToIdx(position));
      const around = Math.max(CONTEXT_POINTS, end - start);
      setRange([
        Math.min(from, positions[start - around] ?? whole[0]),
        Math.max(to, positions[end + around] ?? whole[1]),
      ]);
    },
    isZoomed: () => shown[0] > whole[0] || shown[1] < whole[1],
    destroy() {
      resizing.disconnect();
      scheme.onchange = null;
      for (const chart of charts) chart.destroy();
    },
  };
}
