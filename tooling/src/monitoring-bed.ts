// Debian's Prometheus, Alertmanager, VictoriaMetrics and PostgreSQL, each on a loopback port and in a folder of its own.
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import snappy from "snappyjs";
import { encodeWriteRequest, type TimeSeries } from "../../packages/io/src/prometheus/write-request.js";
import { ensureAptPackages, freePort, waitUntil } from "./machine.js";

export interface Peer {
  url: string;
  /** `start` takes up the same data on the same port. */
  stop(): Promise<void>;
  start(): Promise<void>;
  remove(): Promise<void>;
}

interface Launch {
  url: string;
  folder: string;
  command: string[];
  isReady(): Promise<boolean> | boolean;
  user?: { uid: number; gid: number };
  signal?: NodeJS.Signals;
}

const newFolder = (): string => mkdtempSync(join(tmpdir(), "tsad-peer-"));
const answers = (url: string) => async (): Promise<boolean> => (await fetch(url)).ok;

async function launch({ url, folder, command, isReady, user, signal = "SIGKILL" }: Launch): Promise<Peer> {
  let child: ChildProcess | undefined;
  async function start(): Promise<void> {
    child = spawn(command[0], command.slice(1), { cwd: folder, stdio: "ignore", ...user });
    await waitUntil(command[0], isReady, 120);
  }
  async function stop(): Promise<void> {
    if (child?.exitCode === null && child.kill(signal)) await once(child, "exit");
    child = undefined;
  }
  await start();
  return { url, start, stop, remove: () => stop().then(() => rmSync(folder, { recursive: true, force: true })) };
}

/** It scrapes nothing, takes remote writes, and repeats no sample beyond a second. */
export async function startPrometheus(...flags: string[]): Promise<Peer> {
  ensureAptPackages("prometheus");
  const [folder, address] = [newFolder(), `127.0.0.1:${await freePort()}`];
  writeFileSync(join(folder, "config.yml"), "{}");
  const url = `http://${address}`;
  const own = ["--config.file=config.yml", "--storage.tsdb.path=data", `--web.listen-address=${address}`];
  const command = [
    "prometheus",
    ...own,
    "--web.enable-remote-write-receiver",
    "--query.lookback-delta=900ms",
    ...flags,
  ];
  return launch({ url, folder, command, isReady: answers(`${url}/-/ready`) });
}

export async function startAlertmanager(): Promise<Peer> {
  ensureAptPackages("prometheus-alertmanager");
  const [folder, address] = [newFolder(), `127.0.0.1:${await freePort()}`];
  writeFileSync(
    join(folder, "config.yml"),
    JSON.stringify({ route: { receiver: "none" }, receivers: [{ name: "none" }] }),
  );
  const url = `http://${address}`;
  const flags = [
    "--config.file=config.yml",
    "--storage.path=data",
    `--web.listen-address=${address}`,
    "--cluster.listen-address=",
  ];
  return launch({ url, folder, command: ["prometheus-alertmanager", ...flags], isReady: answers(`${url}/-/ready`) });
}

export async function startVictoriaMetrics(...flags: string[]): Promise<Peer> {
  ensureAptPackages("victoria-metrics");
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const command = ["victoria-metrics", "-storageDataPath=data", `-httpListenAddr=${address}`, ...flags];
  return launch({ url, folder: newFolder(), command, isReady: answers(`${url}/health`) });
}

/** Its user `tsad` has this password. `sql` runs statements with psql, and gives the rows as lines. */
export async function startPostgres(password: string): Promise<Peer & { sql(statements: string): string }> {
  ensureAptPackages("postgresql");
  const [folder, port] = [newFolder(), await freePort()];
  const program = (name: string): string =>
    join("/usr/lib/postgresql", readdirSync("/usr/lib/postgresql")[0], "bin", name);
  const id = (flag: string): number => Number(execFileSync("id", [flag, "postgres"]));
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: id("-u"), gid: id("-g") } : undefined;
  if (user) chownSync(folder, user.uid, user.gid);
  writeFileSync(join(folder, "password"), password);
  const setUp = ["-D", "data", "-U", "tsad", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-sync"];
  execFileSync(program("initdb"), setUp, { cwd: folder, stdio: "ignore", ...user });
  const url = `postgres://tsad@127.0.0.1:${port}/postgres`;
  const sql = (statements: string): string =>
    execFileSync(program("psql"), [url, "-qAtX", "-v", "ON_ERROR_STOP=1"], {
      input: statements,
      env: { PGPASSWORD: password },
      encoding: "utf8",
      stdio: "pipe",
    }).trim();
  const command = [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
  return {
    ...(await launch({ url, folder, command, user, signal: "SIGINT", isReady: () => sql("SELECT 1") === "1" })),
    sql,
  };
}

/** Writes each series' values at these times. Where `valueAt` gives nothing, there is no sample. */
export async function pushSamples(
  { url }: Peer,
  series: readonly Record<string, string>[],
  times: readonly number[],
  valueAt: (series: number, time: number) => number | undefined,
): Promise<void> {
  const all = series.map(
    (labels, place): TimeSeries => ({
      labels: Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1)),
      samples: times.flatMap((time): [number, number][] => {
        const value = valueAt(place, time);
        return value === undefined ? [] : [[value, time]];
      }),
    }),
  );
  const body = snappy.compress(
    encodeWriteRequest(all.filter(({ samples }) => samples.length > 0)),
  ) as Uint8Array<ArrayBuffer>;
  const reply = await fetch(`${url}/api/v1/write`, { method: "POST", body, headers: { "content-encoding": "snappy" } });
  if (!reply.ok) throw new Error(`The remote write was answered with ${reply.status} ${await reply.text()}`);
}

/** The multiples of the step with `after < time <= until`. */
export function stepsIn(after: number, until: number, stepMs: number): number[] {
  const first = Math.floor(after / stepMs) + 1;
  return Array.from({ length: Math.floor(until / stepMs) - first + 1 }, (_, i) => (first + i) * stepMs);
}
