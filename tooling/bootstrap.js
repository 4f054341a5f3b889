// Behind npm start, npm test, npm run test:integration and npm run bench. It needs only Node and npm.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const root = join(import.meta.dirname, "..");
const parent = process.ppid;
const [job, ...args] = process.argv.slice(2);
const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
// npm hands its own settings down. `force` would make pnpm fetch every platform's binaries, and the others are meant
// for the install that asked for this one.
const OWN_SETTINGS = /^npm_config_(?:force|global|omit|only|production|dry_run|pack_destination)$/;
const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OWN_SETTINGS.test(name)));
const env = { ...inherited, TURBO_TELEMETRY_DISABLED: "1", TURBO_NO_UPDATE_NOTIFIER: "1" };

function run(command, commandArgs, options = {}) {
  const { status } = spawnSync(command, commandArgs, { cwd: root, env, stdio: "inherit", ...options });
  if (status !== 0) process.exit(status ?? 1);
}

/** Set-up talks on standard error, so that `npm start -s -- ARGS` prints only what tsad does. */
function pnpm(...pnpmArgs) {
  run("npx", ["-y", packageManager, ...pnpmArgs], { stdio: ["ignore", 2, 2], shell: process.platform === "win32" });
}

function lastChange(path) {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.mtimeMs;
  const sources = readdirSync(path).filter((name) => !["node_modules", "dist", "generated", ".turbo"].includes(name));
  return Math.max(0, ...sources.map((name) => lastChange(join(path, name))));
}

function whenStale(stampPath, inputs, update) {
  const stamp = join(root, stampPath);
  const changed = Math.max(...inputs.map((input) => lastChange(join(root, input))));
  if (existsSync(stamp) && statSync(stamp).mtimeMs >= changed) return;
  update();
  writeFileSync(stamp, "");
}

function tool(path, toolArgs, options) {
  run(process.execPath, [join(root, "node_modules", path), ...toolArgs], options);
}

/** npm passes a signal to the shell that runs its script, and some shells end without passing it on. */
function endWithParent() {
  if (process.env.npm_lifecycle_event !== "start") return;
  const watch = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(watch);
    process.kill(process.pid, "SIGTERM");
  }, 100).unref();
}

const EXAMPLE = ["detect", "examples/data/web-server.csv"];
const jobs = {
  build() {},
  prepare() {},
  // In this process, so that a signal reaches the command.
  async start() {
    const launcher = join(root, "apps/runner/bin/tsad.js");
    process.chdir(args.length > 0 ? (process.env.INIT_CWD ?? process.cwd()) : root);
    process.argv = [process.execPath, launcher, ...(args.length > 0 ? args : EXAMPLE)];
    endWithParent();
    await import(pathToFileURL(launcher).href);
  },
  test: () => tool("vitest/vitest.mjs", ["run", ...args]),
  integration() {
    const filters = args.map((name) => (name.startsWith("-") || name.includes("/") ? name : `/${name}/`));
    const folders = filters.map(
      (filter) =>
        ["packages", "apps"].map((top) => top + filter).find((path) => existsSync(join(root, path))) ?? filter,
    );
    tool("vitest/vitest.mjs", ["run", ...folders], { env: { ...env, TSAD_TESTS: "integration" } });
  },
  quality: () => tool("tsx/dist/cli.mjs", ["--conditions=tsad-source", "tooling/src/quality/main.ts", ...args]),
  tune() {
    const script = args[0] === "weights" ? "weights" : "settings";
    tool("tsx/dist/cli.mjs", ["--conditions=tsad-source", `tooling/src/tuning/${script}.ts`, ...args]);
    if (script === "weights") tool("@biomejs/biome/bin/biome", ["format", "--write", "packages/auto"]);
  },
  bench: () => tool("tsx/dist/cli.mjs", ["--expose-gc", "tooling/src/bench/main.ts", ...args]),
};

// npm prepares a git install, and so does the pnpm that is started for that.
if (job === "prepare" && process.env.npm_config_user_agent?.startsWith("pnpm")) process.exit(0);

whenStale("node_modules/.installed", ["pnpm-lock.yaml"], () =>
  pnpm("install", "--frozen-lockfile", "--prod=false", "--config.confirmModulesPurge=false"),
);
whenStale("apps/runner/dist/.built", ["pnpm-lock.yaml", "packages", "apps", "tooling"], () =>
  pnpm("run", "-s", "build"),
);
await jobs[job]();
