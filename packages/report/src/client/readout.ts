// Runs in the browser: uPlot's cursor follows only a mouse.
import type uPlot from "uplot";

const MOVES: Record<string, number> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -20,
  PageDown: 20,
  Home: -Infinity,
  End: Infinity,
};

/** `all` gives the charts that share the cursor. */
export function followKeysAndTouch(chart: uPlot, name: string, all: () => uPlot[]): void {
  const { over } = chart;
  const moveTo = (left: number): void => {
    for (const each of all()) each.setCursor({ left, top: 1 });
  };
  over.tabIndex = 0;
  over.style.touchAction = "pan-y pinch-zoom";
  over.setAttribute("role", "application");
  over.setAttribute("aria-label", `Chart of ${name}. The arrow keys read its values.`);
  over.onkeydown = (event) => {
    const move = MOVES[event.key];
    if (move === undefined) return;
    event.preventDefault();
    const [first, last] = chart.series[0].idxs ?? [0, 0];
    const index = Math.max(first, Math.min(last, (chart.cursor.idx ?? last + 1) + move));
    moveTo(Math.max(0, chart.valToPos(chart.data[0][index], "x")));
  };
  over.onpointerdown = over.onpointermove = ({ pointerType, clientX }) => {
    if (pointerType === "touch") moveTo(clientX - over.getBoundingClientRect().left);
  };
}
