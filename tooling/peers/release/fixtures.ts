// tsx tooling/peers/release/fixtures.ts LAUNCHER: what the first release, built at LAUNCHER, stores and answers.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { ROOT } from "../../src/paths.js";
import { startServed } from "../../src/served.js";

const [launcher] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "tsad-release-"));
const valueAt = (i: number): number => 50 + ((i * 37) % 11);

function keep(path: string, contents: Buffer | string): void {
  mkdirSync(join(ROOT, path, ".."), { recursive: true });
  writeFileSync(join(ROOT, path), gzipSync(contents));
}

function keyedSnapshot(): void {
  const rows = (from: number, to: number): string =>
    `time,zone,host,v\n${Array.from({ length: to - from }, (_, i) => `${1.7e9 + 60 * ((from + i) >> 2)},z${i % 2},a/${(i >> 1) % 2},${valueAt(from + i)}\n`).join("")}`;
  const detect = (input: string, ...flags: string[]): string =>
    execFileSync(process.execPath, [launcher, "detect", "-", "--key", "zone,host", "--out", "-", ...flags], {
      input,
      encoding: "utf8",
    });
  const saved = join(folder, "state.json");
  detect(rows(0, 120), "-d", "RobustZScore", "--save", saved);
  const next = rows(120, 140);
  keep(
    "apps/runner/fixtures/keyed-v1.json.gz",
    JSON.stringify({ snapshot: readFileSync(saved, "utf8"), next, scored: detect(next, "--load", saved) }),
  );
}

/** It is killed, so one entity is partly a journal, and its alert still waits. */
async function database(): Promise<void> {
  const flags = ["--data", folder, "--entity", "z=ZScore", "--webhook", "http://127.0.0.1:9/"];
  const start = () => startServed(flags, { SOD_ALERT_INTERVAL: "1h" }, [process.execPath, launcher, "serve"]);
  let served = await start();
  const call = async (path: string, body?: unknown): Promise<unknown> => {
    const request = body
      ? { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) }
      : {};
    return (await fetch(served.url + path, request)).json();
  };
  const items = (from: number, values: number[]): unknown[] =>
    values.map((value, i) => ({ vector: [value], createdAt: new Date(1.7e12 + 6e4 * (from + i)).toISOString() }));
  const normal = Array.from({ length: 40 }, (_, i) => valueAt(i) + i / 64);
  for (const entity of ["z", "lof"]) await call("/collect", { entity, data: items(0, normal) });
  await served.stop("SIGTERM");
  served = await start();
  await call("/collect", { entity: "z", data: items(40, [900]) });
  const replies = [];
  for (const [path, body] of [
    ["/entities"],
    ["/events"],
    ...["z", "lof"].map((entity) => ["/predict", { entity, data: items(41, [55.3, 700]) }]),
  ] as [string, unknown?][])
    replies.push({ path, body, reply: await call(path, body) });
  await served.stop("SIGKILL");
  const files = Object.fromEntries(
    ["tsad.db", "tsad.db-wal"].map((name) => [name, readFileSync(join(folder, name), "base64")]),
  );
  keep("apps/server/fixtures/killed-1.json.gz", JSON.stringify({ files, replies }));
}

keyedSnapshot();
await database();
rmSync(folder, { recursive: true });
