// The script of a report page.
import { mountCharts } from "./charts.js";

const containers = [...document.querySelectorAll<HTMLElement>(".series")];
const charts = containers.map((container) => mountCharts(container, JSON.parse(container.textContent ?? "")));

for (const row of document.querySelectorAll<HTMLElement>("[data-jump]")) {
  const [series, from, to] = (row.dataset.jump ?? "").split(",").map(Number);
  row.onclick = () => {
    charts[series].show([from, to]);
    containers[series].scrollIntoView({ block: "nearest" });
  };
  row.onkeydown = ({ key }) => {
    if (key === "Enter") row.click();
  };
}
