import type { Database } from "../store/database.js";

/** An entry starts with its series' id and the size of its rows. */
export const HEADER_BYTES = 8;
const SERIES_PER_SHARD = 64;
const FULL_BYTES = 2 ** 17;
const FULL_WRITES = 512;
const GOLDEN = 0.618033988749895;

export const shardOf = (series: number): number => Math.floor(series / SERIES_PER_SHARD);

function bySeries(writes: readonly Buffer[]): Map<number, Buffer[]> {
  const runs = new Map<number, Buffer[]>();
  for (const bytes of writes) {
    for (let at = 0; at < bytes.length; ) {
      const id = bytes.readUInt32LE(at);
      const end = at + HEADER_BYTES + bytes.readUInt32LE(at + 4);
      const run = bytes.subarray(at + HEADER_BYTES, end);
      if (!runs.get(id)?.push(run)) runs.set(id, [run]);
      at = end;
    }
  }
  return runs;
}

/**
 * The latest rows of all series. A write for each series would double the cost of a poll, so 64 series share one, until
 * their shard is full and its rows are sorted out. Changes are made within a commit.
 */
export class FreshRows {
  pendingBytes = 0;
  readonly #pending = new Map<number, Buffer[]>();
  readonly #fill = new Map<number, { bytes: number; writes: number }>();
  /** Series that are read together are often of one shard. */
  #lastRead: { shard: number; runs: Map<number, Buffer[]> } | undefined;

  constructor(private readonly database: Database) {
    const sql = "SELECT shard, sum(length(bytes)) AS bytes, count(*) AS writes FROM fresh_rows GROUP BY shard";
    for (const { shard, ...fill } of database.all<Record<"shard" | "bytes" | "writes", number>>(sql))
      this.#fill.set(shard, fill);
  }

  /** Those with entries that `write` has not had yet. */
  get pendingShards(): number[] {
    return [...this.#pending.keys()];
  }

  /** `entry` has room for the header. */
  add(series: number, entry: Buffer): void {
    entry.writeUInt32LE(series, 0);
    entry.writeUInt32LE(entry.length - HEADER_BYTES, 4);
    this.pendingBytes += entry.length;
    const shard = shardOf(series);
    if (!this.#pending.get(shard)?.push(entry)) this.#pending.set(shard, [entry]);
  }

  /** Gives false, and writes nothing, if the shard is full. */
  write(shard: number): boolean {
    const entries = this.#pending.get(shard) ?? [];
    const { bytes = 0, writes = 0 } = this.#fill.get(shard) ?? {};
    const fill = { bytes: entries.reduce((sum, { length }) => sum + length, bytes), writes: writes + 1 };
    // Series that report together would otherwise all be full in the same commit.
    if (fill.bytes > FULL_BYTES * (1 + ((shard * GOLDEN) % 1)) || fill.writes > FULL_WRITES) return false;
    this.database.run("INSERT INTO fresh_rows (shard, bytes) VALUES (?, ?)", shard, Buffer.concat(entries));
    this.#fill.set(shard, fill);
    this.#noteWritten(shard);
    return true;
  }

  /** Empties a shard, and gives its rows by series. */
  take(shard: number): Map<number, Buffer[]> {
    const runs = bySeries([...this.#written(shard), ...(this.#pending.get(shard) ?? [])]);
    this.database.run("DELETE FROM fresh_rows WHERE shard = ?", shard);
    this.#fill.delete(shard);
    this.#noteWritten(shard);
    return runs;
  }

  read(series: number): Buffer[] {
    const shard = shardOf(series);
    if (this.#lastRead?.shard !== shard) this.#lastRead = { shard, runs: bySeries(this.#written(shard)) };
    const pending = bySeries(this.#pending.get(shard) ?? []);
    return [this.#lastRead.runs, pending].flatMap((runs) => runs.get(series) ?? []);
  }

  #noteWritten(shard: number): void {
    for (const { length } of this.#pending.get(shard) ?? []) this.pendingBytes -= length;
    this.#pending.delete(shard);
    this.#lastRead = undefined;
  }

  #written(shard: number): Buffer[] {
    return this.database
      .all<{ bytes: ArrayBuffer }>("SELECT bytes FROM fresh_rows WHERE shard = ? ORDER BY id", shard)
      .map(({ bytes }) => Buffer.from(bytes));
  }
}
