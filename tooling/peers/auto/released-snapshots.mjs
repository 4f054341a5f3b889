// Writes packages/auto/fixtures/released.json.gz with the command of commit 29cad33, built in the folder that is given.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";

const launcher = resolve(process.argv[2], "apps/runner/bin/tsad.js");
const cwd = mkdtempSync(join(tmpdir(), "tsad-"));
const tsad = (...args) => execFileSync(process.execPath, [launcher, "detect", ...args], { cwd, stdio: "ignore" });

/** Hourly load from 2024-01-01: 50 by night and 200 from 8 to 18 o'clock, with a ripple of up to 3. */
function writeRows(name, first, end) {
  const lines = ["time,load"];
  for (let row = first; row < end; row++) {
    const load = (row % 24 >= 8 && row % 24 < 18 ? 200 : 50) + 3 * Math.sin(row * row);
    lines.push(`${new Date(Date.UTC(2024, 0, 1, row)).toISOString()},${load.toFixed(2)}`);
  }
  writeFileSync(join(cwd, name), lines.join("\n"));
}

writeRows("all.csv", 0, 600);
writeRows("first.csv", 0, 500);
writeRows("rest.csv", 500, 600);
tsad("all.csv", "--stream", "--save", "stream.json");
tsad("all.csv", "--save", "batch.json");
tsad("rest.csv", "--fit", "first.csv", "-d", "Auto", "--stream", "--save", "following.json");
const snapshots = ["stream", "batch", "following"].map((name) => [
  name,
  JSON.parse(readFileSync(join(cwd, `${name}.json`))),
]);
const target = new URL("../../../packages/auto/fixtures/released.json.gz", import.meta.url);
writeFileSync(target, gzipSync(JSON.stringify(Object.fromEntries(snapshots))));
