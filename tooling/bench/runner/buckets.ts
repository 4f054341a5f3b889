import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom, sum } from "@tsad/core";
import { type Bench, time } from "../../src/bench/bench.js";
import { CACHE, LAUNCHER } from "../../src/paths.js";

const FOLDER = join(CACHE, "bench-data");
const REPORT_PEAK = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";
const SERVICES = ["api", "web", "auth", "search", "billing"];
const SPAN_MS = 14 * 86_400_000;

/** Two weeks of five services, with no numeric column. */
function logFile(rows: number): string {
  const path = join(FOLDER, `log-${rows}.csv`);
  if (existsSync(path)) return path;
  const random = new SeededRandom(1);
  const line = (row: number): string =>
    `${new Date(1.7e12 + Math.floor((SPAN_MS * row) / rows)).toISOString()},${SERVICES[random.integer(SERVICES.length)]},info\n`;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${path}.part`, "time,service,level\n");
  for (let start = 0; start < rows; start += 1e5)
    appendFileSync(`${path}.part`, Array.from({ length: 1e5 }, (_, i) => line(start + i)).join(""));
  renameSync(`${path}.part`, path);
  return path;
}

async function count(rows: number): Promise<{ rate: number; megabytes: number }> {
  const out = join(FOLDER, "buckets.csv");
  const args = [
    "--import",
    REPORT_PEAK,
    LAUNCHER,
    "detect",
    logFile(rows),
    "--key",
    "service",
    "--every",
    "1h",
    "--out",
    out,
  ];
  const { answer, seconds } = await time(() => spawnSync(process.execPath, args, { encoding: "utf8" }));
  const counts = readFileSync(out, "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((line) => Number(line.split(",")[2]));
  if (sum(counts) !== rows) throw new Error(`Rows were lost: ${answer.stderr}`);
  return { rate: rows / seconds, megabytes: Number(answer.stderr.trim().split("\n").at(-1)) / 1024 };
}

export async function benchBuckets(bench: Bench): Promise<void> {
  const job = "Log in, hourly buckets by key, Auto";
  if (!bench.wants(job)) return;
  const small = await count(1e6);
  const large = await count(1e7);
  const size = "10,000,000 rows";
  await bench.require({ job, size, unit: "rows a second", atLeast: 1e6, measure: () => large.rate });
  const growth = large.megabytes / small.megabytes;
  await bench.require({
    job: `${job}: memory growth`,
    size,
    unit: "times that of 1,000,000",
    atMost: 1.25,
    measure: () => growth,
  });
}
