import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { median, SeededRandom } from "@tsad/core";
import { type Bench, time } from "../src/bench/bench.js";
import { CACHE, LAUNCHER } from "../src/paths.js";
import { benchBuckets } from "./runner/buckets.js";
import { benchKeys } from "./runner/keys.js";

const FOLDER = join(CACHE, "bench-data");
const REPORT_PEAK = "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";

/** An ISO time and a value on each row. */
function seriesFile(rows: number): string {
  const path = join(FOLDER, `series-${rows}.csv`);
  if (existsSync(path)) return path;
  const random = new SeededRandom(1);
  const line = (row: number): string =>
    `${new Date(1.7e12 + 1000 * row).toISOString().slice(0, 19)},${(50 + 5 * random.normal()).toFixed(3)}\n`;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${path}.part`, "timestamp,value\n");
  for (let start = 0; start < rows; start += 1e5)
    appendFileSync(`${path}.part`, Array.from({ length: 1e5 }, (_, i) => line(start + i)).join(""));
  renameSync(`${path}.part`, path);
  return path;
}

async function detect(rows: number): Promise<{ rate: number; megabytes: number }> {
  const out = join(FOLDER, "scored.csv");
  const args = ["--import", REPORT_PEAK, LAUNCHER, "detect", seriesFile(rows), "-d", "ZScore", "--out", out];
  const { answer, seconds } = await time(() => spawnSync(process.execPath, args, { encoding: "utf8" }));
  if (Number.parseInt(execFileSync("wc", ["-l", out], { encoding: "utf8" }), 10) !== rows + 1)
    throw new Error(`Rows were lost: ${answer.stderr}`);
  rmSync(out);
  return { rate: rows / seconds, megabytes: Number(answer.stderr.trim().split("\n").at(-1)) / 1024 };
}

export default async function (bench: Bench): Promise<void> {
  const job = "CSV in, ZScore, CSV out";
  if (bench.wants(job)) {
    const small = await detect(1e6);
    const runs = [await detect(1e7), await detect(1e7), await detect(1e7)];
    const large = {
      rate: median(runs.map(({ rate }) => rate)),
      megabytes: median(runs.map(({ megabytes }) => megabytes)),
    };
    console.log(`Rows a second in each run: ${runs.map(({ rate }) => Math.round(rate)).join(" ")}`);
    const size = "10,000,000 rows";
    await bench.require({ job, size, unit: "rows a second", atLeast: 1e6, measure: () => large.rate });
    await bench.require({ job: `${job}: memory`, size, unit: "MB", atMost: 200, measure: () => large.megabytes });
    await bench.require({
      job: `${job}: memory growth`,
      size,
      unit: "times that of 1,000,000",
      atMost: 1.25,
      measure: () => large.megabytes / small.megabytes,
    });
  }
  await benchBuckets(bench);
  await benchKeys(bench);
  await bench.require({
    job: "tsad --help",
    size: "median of 15 starts",
    unit: "times node -e 0",
    atMost: 3,
    async measure() {
      const start = async (...args: string[]): Promise<number> =>
        (await time(() => execFileSync(process.execPath, args))).seconds;
      const ratios = new Float64Array(15);
      for (const i of ratios.keys()) ratios[i] = (await start(LAUNCHER, "--help")) / (await start("-e", "0"));
      return median(ratios);
    },
  });
}
