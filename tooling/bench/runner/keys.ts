// Many series through the command: the cost of a key, threads, and saved state.
import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";
import { type Bench, time } from "../../src/bench/bench.js";
import { CACHE, LAUNCHER } from "../../src/paths.js";

const FOLDER = join(CACHE, "bench-data");
const SNAPSHOT = join(FOLDER, "keys-snapshot.json");
const REPORT_USAGE =
  "data:text/javascript,import{isMainThread as m}from'node:worker_threads';m&&process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))";
const ROWS_PER_DAY = 288;

/** Every key reports each five minutes, with a daily season. One key is still a column, so that reading costs the same. */
function keyedFile(keys: number, steps: number, columns = 1): string {
  const path = join(FOLDER, `keys-${keys}x${steps}x${columns}.csv`);
  if (existsSync(path)) return path;
  const random = new SeededRandom(1);
  const names = Array.from({ length: columns }, (_, j) => `v${j}`);
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(`${path}.part`, `timestamp,host,${names}\n`);
  let text = "";
  for (let step = 0; step < steps; step++) {
    const level = 50 + 10 * Math.sin((2 * Math.PI * step) / ROWS_PER_DAY);
    for (let key = 0; key < keys; key++)
      text += `${1.7e9 + 300 * step},h${100_000 + key},${names.map(() => (level + 2 * random.normal()).toFixed(2))}\n`;
    if (text.length < 1e6 && step < steps - 1) continue;
    appendFileSync(`${path}.part`, text);
    text = "";
  }
  renameSync(`${path}.part`, path);
  return path;
}

async function detect(
  file: string,
  ...flags: string[]
): Promise<{ seconds: number; megabytes: number; printed: string }> {
  const args = ["--import", REPORT_USAGE, LAUNCHER, "detect", file, "--key", "host", ...flags];
  const { answer, seconds } = await time(() => spawnSync(process.execPath, args, { encoding: "utf8" }));
  if (answer.status !== 0) throw new Error(answer.stderr);
  const { maxRSS } = JSON.parse(answer.stderr.trim().split("\n").at(-1) as string);
  return { seconds, megabytes: maxRSS / 1024, printed: answer.stdout };
}

async function costOfKeys(bench: Bench): Promise<void> {
  for (const type of ["RobustZScore", "AutoStream"]) {
    const cost = async (keys: number): Promise<number> =>
      (await detect(keyedFile(keys, 2e6 / keys), "--stream", "-d", type, "--threads", "1")).seconds;
    await bench.require({
      job: `Many keys: cost of a row, ${type}`,
      size: "10,000 keys × 200 rows, one thread",
      unit: "times that with one key",
      atMost: 1.3,
      measure: async () => (await cost(10_000)) / (await cost(1)),
    });
  }
}

async function threads(bench: Bench): Promise<void> {
  const inputs = [
    { name: "keys", size: "1,000 keys × 500 rows", file: () => keyedFile(1000, 500), flags: [] },
    { name: "columns", size: "38 columns × 20,000 rows", file: () => keyedFile(1, 20_000, 38), flags: [] },
    { name: "--wide", size: "38 columns × 20,000 rows", file: () => keyedFile(1, 20_000, 38), flags: ["--wide"] },
  ];
  for (const { name, size, file, flags } of inputs) {
    for (const type of ["Auto", "AutoStream"]) {
      await bench.require({
        job: `Many keys: two cores, ${type}, ${name}`,
        size,
        unit: "times one thread",
        atLeast: 1.6,
        async measure() {
          const one = await detect(file(), ...flags, "-d", type, "--threads", "1");
          const all = await detect(file(), ...flags, "-d", type);
          if (one.printed !== all.printed) throw new Error("Threads changed the results.");
          return one.seconds / all.seconds;
        },
      });
    }
  }
}

async function savedState(bench: Bench): Promise<void> {
  await bench.require({
    job: "Many keys: stream, save and load",
    size: "AutoStream, 100,000 keys × 100 rows",
    unit: "MB",
    atMost: 2000,
    async measure() {
      const saving = await detect(keyedFile(100_000, 100), "--stream", "--save", SNAPSHOT);
      const loading = await detect(keyedFile(100_000, 3), "--stream", "--load", SNAPSHOT);
      return Math.max(saving.megabytes, loading.megabytes);
    },
  });
  for (const [keys, steps, atMost] of [
    [5000, 3, 2],
    [10, 50_000, 64],
  ]) {
    await bench.require({
      job: "Many keys: a saved key",
      size: `AutoStream, ${steps.toLocaleString("en-US")} rows`,
      unit: "kB",
      atMost,
      async measure() {
        await detect(keyedFile(keys, steps), "--stream", "--save", SNAPSHOT);
        return statSync(SNAPSHOT).size / keys / 1000;
      },
    });
  }
  rmSync(SNAPSHOT, { force: true });
}

export async function benchKeys(bench: Bench): Promise<void> {
  await costOfKeys(bench);
  await threads(bench);
  await savedState(bench);
}
