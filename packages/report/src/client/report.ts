// The script of a report page.
import { type Charts, mountCharts } from "./charts.js";

const containers = [...document.querySelectorAll<HTMLElement>(".series")];
const mounted = new Map<HTMLElement, Charts>();

function open(container: HTMLElement): Charts {
  container.closest("details")?.setAttribute("open", "");
  const charts = mounted.get(container) ?? mountCharts(container, JSON.parse(container.textContent ?? ""));
  mounted.set(container, charts);
  return charts;
}

for (const container of containers) {
  const fold = container.closest("details");
  if (fold) fold.ontoggle = () => fold.open && open(container);
  else open(container);
}

for (const row of document.querySelectorAll<HTMLElement>("[data-jump]")) {
  const [series, from, to] = (row.dataset.jump ?? "").split(",").map(Number);
  row.onclick = () => {
    open(containers[series]).show([from, to]);
    containers[series].scrollIntoView({ block: "center" });
  };
  row.onkeydown = ({ key }) => {
    if (key === "Enter") row.click();
  };
}
