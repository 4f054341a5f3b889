import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ensureAptPackages, run } from "./machine.js";
import { CACHE, ROOT } from "./paths.js";

const NAME = "@confluentinc/kafka-javascript";
const VERSION = "1.11.1";

/** Installs the optional Kafka client into the cache, and links it where the workspace finds it. */
export function ensureKafkaClient(): void {
  const cwd = join(CACHE, "kafka-client");
  const installed = join(cwd, "node_modules", NAME);
  if (!existsSync(join(installed, "build/Release/confluent-kafka-javascript.node"))) {
    ensureAptPackages("g++", "make", "libssl-dev", "zlib1g-dev");
    mkdirSync(cwd, { recursive: true });
    writeFileSync(join(cwd, "package.json"), '{ "private": true }');
    run("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund", `${NAME}@${VERSION}`], { cwd });
    // The prebuilt binary is not on the registry, so this compiles it, which takes minutes. Parallel make breaks it.
    const { JOBS: _jobs, MAKEFLAGS: _flags, ...inherited } = process.env;
    const env = { ...inherited, CKJS_LINKING: "dynamic", npm_config_build_from_source: "true" };
    const { status, stderr } = spawnSync("npm", ["rebuild", NAME], { cwd, env, encoding: "utf8", maxBuffer: 2 ** 28 });
    if (status !== 0) throw new Error(`The Kafka client did not build: ${stderr.slice(-2000)}`);
  }
  const link = join(ROOT, "node_modules", NAME);
  mkdirSync(dirname(link), { recursive: true });
  rmSync(link, { force: true });
  symlinkSync(installed, link);
}
