import type { Awaitable } from "@tsad/core";
import { pythonWith } from "../machine.js";
import { PythonPeer } from "./python-peer.js";
import { medianSeconds, peakMegabytes, resetPeakMemory, type Task, type Timed, time, timeThrice } from "./timing.js";

export type { PythonPeer } from "./python-peer.js";
export { keptAlive, medianSeconds, peakMegabytes, Timed, time, timeThrice } from "./timing.js";

export interface BenchRow {
  job: string;
  size: string;
  /** Null for a target that has no peer. */
  peer: string | null;
  /** Above 1 means that we are faster, or better than required. */
  ratio: number;
  target: number;
  detail: string;
  peakMegabytes?: number;
  /** Our time at the job's size over our time at a tenth of it. */
  growth?: number;
}

export interface Comparison<Ours, Theirs> {
  job: string;
  size: string;
  /** Name and version. */
  peer: string;
  target: number;
  ours: Task<Ours>;
  theirs: Task<Theirs>;
  /** Throws unless the answers agree. */
  agree(ours: Ours, theirs: Theirs): void;
  /** Ours at a tenth of the size. It runs first, and so also warms our code up. */
  tenth?: Task<unknown>;
  /** How many items each side handles, where the peer is too slow for all. Rates are then compared. */
  items?: { ours: number; theirs: number };
  /** Defaults to 3. The medians are compared. */
  rounds?: number;
}

export interface Requirement {
  job: string;
  size: string;
  unit: string;
  /** One of the two. */
  atLeast?: number;
  atMost?: number;
  measure(): Awaitable<number>;
}

const digits = (value: number): string =>
  Number(value.toPrecision(3)).toLocaleString("en-US", { maximumFractionDigits: 9 });

/** What the default export of a file in tooling/bench receives. */
export class Bench {
  readonly rows: BenchRow[] = [];
  readonly #peers: PythonPeer[] = [];

  constructor(private readonly only = "") {}

  /** Whether `--only` selects the job. Ask before a costly set-up. */
  wants(job: string): boolean {
    return job.toLowerCase().includes(this.only.toLowerCase());
  }

  /** Starts a script of tooling/peers in the environment of that name. Each list is one `pip install`, numpy among them. */
  python(script: string, environment: string, ...installs: string[][]): PythonPeer {
    const peer = new PythonPeer(pythonWith(environment, ...installs), script);
    this.#peers.push(peer);
    return peer;
  }

  async compare<Ours, Theirs>(comparison: Comparison<Ours, Theirs>): Promise<void> {
    const { job, size, peer, target, tenth, items = { ours: 1, theirs: 1 }, rounds = 3 } = comparison;
    if (!this.wants(job)) return;
    const small = tenth && (await timeThrice(tenth));
    const ours: Timed<Ours>[] = [];
    const theirs: Timed<Theirs>[] = [];
    let peak = 0;
    for (let round = 0; round < rounds; round++) {
      resetPeakMemory();
      ours.push(await time(comparison.ours));
      peak = Math.max(peak, ours[round].peakMegabytes ?? peakMegabytes());
      theirs.push(await time(comparison.theirs));
      comparison.agree(ours[round].answer, theirs[round].answer);
    }
    const [mine, other] = [medianSeconds(ours), medianSeconds(theirs)];
    const detail = comparison.items
      ? `${digits(items.ours / mine)} against ${digits(items.theirs / other)} a second`
      : `${digits(mine)} s against ${digits(other)} s`;
    const ratio = items.ours / mine / (items.theirs / other);
    this.#add({
      job,
      size,
      peer,
      ratio,
      target,
      detail,
      peakMegabytes: peak,
      growth: small && mine / medianSeconds(small),
    });
  }

  /** A target with no peer: its ratio is measured over required, or the inverse for an upper limit. */
  async require({ job, size, unit, atLeast, atMost = Number.NaN, measure }: Requirement): Promise<void> {
    if (!this.wants(job)) return;
    const measured = await measure();
    const limit = atLeast === undefined ? `at most ${digits(atMost)}` : `at least ${digits(atLeast)}`;
    const ratio = atLeast === undefined ? atMost / measured : measured / atLeast;
    this.#add({ job, size, peer: null, ratio, target: 1, detail: `${digits(measured)} ${unit}, ${limit}` });
  }

  close(): void {
    for (const peer of this.#peers) peer.close();
  }

  #add(row: BenchRow): void {
    this.rows.push(row);
    const facts = [
      `${digits(row.ratio)}× ${row.peer ?? "the requirement"} (target ${row.target}${row.ratio < row.target ? ", MISSED" : ""})`,
      row.detail,
      row.peakMegabytes && `peak ${Math.round(row.peakMegabytes)} MB`,
      row.growth && `${digits(row.growth)}× the time at 10× the size`,
    ];
    console.log(`${row.job}, ${row.size}: ${facts.filter(Boolean).join("; ")}`);
  }
}

/** For `agree`: equal within a tolerance that is relative to the larger of 1 and the peer's value. */
export function assertClose(ours: ArrayLike<number>, theirs: ArrayLike<number>, tolerance: number): void {
  if (ours.length !== theirs.length) throw new Error(`We give ${ours.length} values, the peer ${theirs.length}.`);
  for (let i = 0; i < ours.length; i++) {
    const close = Math.abs(ours[i] - theirs[i]) <= tolerance * Math.max(1, Math.abs(theirs[i]));
    if (!close && !Object.is(ours[i], theirs[i]))
      throw new Error(`Value ${i}: we give ${ours[i]}, the peer ${theirs[i]}.`);
  }
}
