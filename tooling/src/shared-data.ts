// Public data sets are not part of the project. They are read from TSAD_DATA, or from a folder beside the checkout.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";

const folder = process.env.TSAD_DATA ?? join(import.meta.dirname, "../../../shared/data");

export const hasSharedData: boolean = existsSync(folder);

export function sharedPath(...segments: string[]): string {
  return join(folder, ...segments);
}

/** A clean CSV file with a header, as columns of text. Packages below @tsad/io cannot use its reader. */
export function readSharedTable(path: string, delimiter = ","): Record<string, string[]> {
  const bytes = readFileSync(sharedPath(path));
  const lines = (path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString("utf8").trim().split(/\r?\n/);
  const [names, ...rows] = lines.map((line) => line.split(delimiter));
  return Object.fromEntries(names.map((name, column) => [name, rows.map((row) => row[column])]));
}
