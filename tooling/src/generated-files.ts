import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths.js";

/** Writes a checked-in file, or with `--check` fails if it is stale. */
export function keepCurrent(path: string, contents: string): void {
  const file = join(ROOT, path);
  if (!process.argv.includes("--check")) writeFileSync(file, contents);
  else if (!existsSync(file) || readFileSync(file, "utf8") !== contents) {
    console.error(`${path} is stale. Run: npm run docs`);
    process.exitCode = 1;
  }
}
