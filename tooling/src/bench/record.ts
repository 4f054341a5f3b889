// The latest rows wait in the cache until `--record` puts them in the table of docs/performance.md.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, ROOT } from "../paths.js";
import type { BenchRow } from "./bench.js";

const FOLDER = join(CACHE, "bench");
const PAGE = join(ROOT, "docs/performance.md");

function keptRows(name: string): BenchRow[] {
  const path = join(FOLDER, `${name}.json`);
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : [];
}

export function keepRows(name: string, rows: BenchRow[]): void {
  const latest = new Map([...keptRows(name), ...rows].map((row) => [`${row.job}|${row.size}`, row]));
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, `${name}.json`), JSON.stringify([...latest.values()], null, 1));
}

function toLine(name: string, row: BenchRow): string {
  const ratio = Number(row.ratio.toPrecision(3));
  const cells = [
    ...[name, row.job, row.size, row.peer ?? "", row.detail],
    ...[row.ratio < row.target ? `**${ratio}**` : ratio, row.target],
    ...[row.peakMegabytes ? Math.round(row.peakMegabytes) : "", row.growth?.toFixed(1) ?? ""],
  ];
  return `| ${cells.join(" | ")} |`;
}

/** Pads the cells of a header and its rows, and rules the header off. */
function aligned(lines: string[]): string[] {
  const [header, ...rows] = lines.map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim()),
  );
  const widths = header.map((name, j) => Math.max(name.length, ...rows.map((cells) => cells[j].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(
    (cells) => `| ${cells.map((cell, j) => cell.padEnd(widths[j])).join(" | ")} |`,
  );
}

/** A row replaces the one of the same benchmark, job and size. */
export function recordRows(): void {
  const lines = readFileSync(PAGE, "utf8").split("\n");
  const start = lines.findIndex((line) => line.startsWith("| ---")) + 1;
  const end = lines.findIndex((line, index) => index >= start && !line.startsWith("|"));
  const fresh = readdirSync(FOLDER).flatMap((file) => {
    const name = file.replace(".json", "");
    return keptRows(name).map((row) => toLine(name, row));
  });
  const leading = (line: string, cells: number): string => line.split(" | ", cells).join();
  const kept = lines.slice(start, end).map((line) => line.replace(/ +/g, " "));
  const table = [
    ...new Map(
      [...kept, ...fresh.map((line) => line.replace(/ +/g, " "))].map((line) => [leading(line, 3), line]),
    ).values(),
  ];
  table.sort((a, b) => leading(a, 1).localeCompare(leading(b, 1), "en"));
  const header = start - 2;
  writeFileSync(PAGE, lines.toSpliced(header, end - header, ...aligned([lines[header], ...table])).join("\n"));
}
