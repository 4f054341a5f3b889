// Installs what benchmarks and integration tests need. A part that cannot be had is an error, never a skip.
import { type ExecFileSyncOptions, execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { CACHE } from "./paths.js";

/** Output goes to standard error, which leaves standard output to the caller's results. */
export function run(command: string, args: string[], options: ExecFileSyncOptions = {}): void {
  execFileSync(command, args, { stdio: ["ignore", 2, 2], ...options });
}

export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Installs those Debian packages that are missing, as root or through sudo. */
export function ensureAptPackages(...packages: string[]): void {
  const status = (name: string): string => String(spawnSync("dpkg-query", ["--status", name]).stdout);
  const missing = packages.filter((name) => !status(name).includes("ok installed"));
  if (missing.length === 0) return;
  const [command, ...prefix] = [...(process.getuid?.() === 0 ? [] : ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive"];
  const apt = [...prefix, "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=600"];
  run(command, [...apt, "update"]);
  run(command, [...apt, "install", "-y", "--no-install-recommends", ...missing]);
}

/**
 * The interpreter of a virtual environment of that name, made on first use.
 * Each list is one `pip install`, so that an old peer can come with `--no-deps` after its dependencies.
 */
export function pythonWith(name: string, ...installs: string[][]): string {
  const folder = join(CACHE, "python", name);
  const python = join(folder, "bin", "python");
  const stamp = join(folder, "installed.json");
  const wanted = JSON.stringify(installs);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return python;
  mkdirSync(folder, { recursive: true });
  if (!existsSync(python)) run("python3", ["-m", "venv", folder]);
  for (const args of installs) run(python, ["-m", "pip", "install", "-q", "--disable-pip-version-check", ...args]);
  writeFileSync(stamp, wanted);
  return python;
}

/** The program of that major release of Node: this one, or else its build from npm, fetched on first use. */
export function nodeOf(major: number): string {
  if (process.version.startsWith(`v${major}.`)) return process.execPath;
  const folder = join(CACHE, `node-${major}`);
  const build = `node-${process.platform}-${process.arch}`;
  const node = join(folder, "node_modules", build, "bin", "node");
  if (existsSync(node)) return node;
  ensureAptPackages("libatomic1");
  mkdirSync(folder, { recursive: true });
  run("npm", ["install", "--prefix", folder, "--no-audit", "--no-fund", `${build}@${major}`]);
  return node;
}

/** A loopback port that was free a moment ago, for programs that cannot choose their own. */
export function freePort(): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().once("error", reject);
    server.listen(0, "127.0.0.1", () => {
      const { port } = server.address() as { port: number };
      server.close(() => resolve(port));
    });
  });
}

/** Polls until `ready` is true. A throw counts as not yet. */
export async function waitUntil(what: string, ready: () => Promise<boolean> | boolean, seconds = 60): Promise<void> {
  const deadline = Date.now() + seconds * 1000;
  while (!(await (async () => ready())().catch(() => false))) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what} after ${seconds} s.`);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}
