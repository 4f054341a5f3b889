import { readdirSync } from "node:fs";
import { relative, resolve, sep } from "node:path";
import { inFile } from "@tsad/io";

const TABLE = /\.(csv|tsv|jsonl|ndjson|parquet|arrow|feather|xlsx)(\.gz)?$/i;

/** The tables in a folder and below it, as sorted relative paths with forward slashes. Hidden ones are left out. */
export function tablesIn(folder: string): string[] {
  try {
    return readdirSync(folder, { recursive: true, encoding: "utf8" })
      .map((path) => relative(folder, resolve(folder, path)).replaceAll(sep, "/"))
      .filter((path) => TABLE.test(path) && !/(^|\/)\./.test(path))
      .sort();
  } catch (error) {
    throw inFile(folder, error);
  }
}
