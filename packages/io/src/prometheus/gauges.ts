import type { Labels, ScoredBlock } from "@tsad/core";
import { FIGURES, type ScoredColumn, scoredColumns } from "../sinks/scored-columns.js";
import { prometheusLabels } from "./labels.js";

const HELP = {
  value: "The latest value of a watched series.",
  expected: "What it should have been.",
  lower: "The lower edge of its band.",
  upper: "The upper edge of its band.",
  score: "Its anomaly score.",
};

/** Where rows have several features, the label `column` tells them apart. */
export function gaugeLabels({ labels, feature }: ScoredColumn, { data }: ScoredBlock): Labels {
  return data.width > 1 ? { ...labels, column: feature } : labels;
}

const escaped = (value: string): string => value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n");

/**
 * The latest figures of each series, for a Prometheus to scrape.
 *
 * @example
 * const gauges = new SeriesGauges("requests");
 * for (const block of outcome.blocks) gauges.add(block);
 * const page = SeriesGauges.toText([gauges]);
 */
export class SeriesGauges {
  readonly #latest = new Map<string, { labels: string; time: number; figures: number[] }>();

  constructor(private readonly monitor: string) {}

  static toText(all: readonly SeriesGauges[]): string {
    const lines: string[] = [];
    for (const [place, name] of FIGURES.entries()) {
      lines.push(`# HELP tsad_${name} ${HELP[name]}`, `# TYPE tsad_${name} gauge`);
      for (const gauges of all)
        for (const { labels, figures } of gauges.#latest.values())
          if (Number.isFinite(figures[place])) lines.push(`tsad_${name}{${labels}} ${figures[place]}`);
    }
    return `${lines.join("\n")}\n`;
  }

  add(block: ScoredBlock): void {
    for (const column of scoredColumns(block)) {
      const name = `${column.feature} ${column.key}`;
      const row = column.rows[column.rows.length - 1];
      const labels =
        this.#latest.get(name)?.labels ??
        prometheusLabels({ monitor: this.monitor }, gaugeLabels(column, block))
          .map(([label, value]) => `${label}="${escaped(value)}"`)
          .join();
      const figures = FIGURES.map((figure) => column.figure(figure, row));
      this.#latest.set(name, { labels, time: block.data.times?.[row] ?? Date.now(), figures });
    }
  }

  /** Drops the series whose latest row is older, so that they go stale. */
  expire(before: number): void {
    for (const [name, { time }] of this.#latest) if (time < before) this.#latest.delete(name);
  }
}
