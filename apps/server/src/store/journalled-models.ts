import { decodeState, encodeState } from "@tsad/core";
import { Refusal } from "../refusal.js";
import { atOnce, type Sliced } from "../slices.js";
import type { Database } from "./database.js";
import type { GroupCommit } from "./group-commit.js";

/** The same entries from the same state must give the same state, because a restart replays them. */
export interface Replayable<Entry, Result> {
  apply(entry: Entry): Result;
  save(): unknown;
}

interface Loaded<Model> {
  id: number;
  model: Model;
  /** By `performance.now`. */
  usedAt: number;
  /** What replaying the journal would cost, and what the last snapshot did. */
  tailMs: number;
  tailBytes: number;
  snapshotMs: number;
  snapshotBytes: number;
  /** Its snapshot is half written, so it must not be read back. */
  isSaving?: boolean;
}

const CHUNK_BYTES = 2 ** 20;
const LEAST_TAIL_MS = 50;
const LEAST_TAIL_BYTES = 16_384;
const REPLAY_PAGE = 100;
const DROPPED_AT_ONCE = { chunks: 4, journal: 20 };

/** It is no JSON string, so no model can have it as its own name. */
const shelvedName = (name: string, tag: string): string => `${JSON.stringify(name)}@${tag}`;

/** Models of one kind, each on disk as a snapshot and the journal entries after it, and in memory while in use. */
export class JournalledModels<Model extends Replayable<Entry, Result>, Entry, Result> {
  /** The one unused for longest comes first. */
  readonly #loaded = new Map<string, Loaded<Model>>();

  constructor(
    private readonly kind: string,
    private readonly database: Database,
    private readonly commits: GroupCommit,
    private readonly revive: (config: string, state?: never) => Model,
    private readonly mostLoaded = Infinity,
  ) {}

  get loadedCount(): number {
    return this.#loaded.size;
  }

  /** The models in memory. Looking at them does not count as use. */
  inMemory(): [string, Model][] {
    return Array.from(this.#loaded, ([name, { model }]) => [name, model]);
  }

  /** For reading. A change must go through `apply`. */
  get(name: string): Model | undefined {
    return this.#use(name)?.model;
  }

  /** Within a commit. With `config`, a model that does not exist is made from it. */
  apply(name: string, entry: Entry, config?: () => string): { model: Model; result: Result } {
    const applied = this.append(name, entry, config);
    atOnce(this.compact(name));
    return applied;
  }

  /** As `apply`, for a caller that calls `compact` after the last of many entries. */
  append(name: string, entry: Entry, config?: () => string): { model: Model; result: Result } {
    const known = this.#use(name);
    const text = known ? undefined : config?.();
    if (!known && text === undefined) throw new Refusal(404, "there is no such model");
    const model = known?.model ?? this.revive(text as string);
    const encoded = JSON.stringify(encodeState(entry));
    const start = performance.now();
    let result: Result;
    try {
      result = model.apply(entry);
    } catch (error) {
      // A Refusal comes before any change. After anything else, only the disk is known to be right.
      if (!(error instanceof Refusal)) this.#loaded.delete(name);
      throw error;
    }
    const spentMs = performance.now() - start;
    this.#journal(name, known ?? this.#create(name, text as string, model), encoded, spentMs);
    return { model, result };
  }

  /** Within a commit, for an entry that the caller has applied to the model that it has just got. */
  record(name: string, entry: Entry): void {
    const loaded = this.#loaded.get(name) as Loaded<Model>;
    const spentMs = performance.now() - loaded.usedAt;
    this.#journal(name, loaded, JSON.stringify(encodeState(entry)), spentMs);
    atOnce(this.compact(name));
  }

  /** Within a commit. A model that has learned nothing needs no snapshot. */
  replace(name: string, config: string, model: Model, hasLearned: boolean): void {
    this.delete(name);
    const loaded = this.#create(name, config, model);
    if (hasLearned) atOnce(this.#snapshot(loaded));
  }

  /**
   * Within a commit: takes a snapshot once the journal would be slower to replay, or is larger. That keeps snapshots to
   * half of the time at most, and a restart's replay to about one snapshot's time.
   */
  *compact(name: string): Sliced {
    const loaded = this.#loaded.get(name);
    if (!loaded) return;
    const { id, tailMs, tailBytes, snapshotMs, snapshotBytes } = loaded;
    // Series that report together would otherwise all be due in the same commit.
    const stagger = 1 + (id % 16) / 16;
    if (
      tailMs > Math.max(LEAST_TAIL_MS, snapshotMs) ||
      tailBytes > stagger * Math.max(LEAST_TAIL_BYTES, 4 * snapshotBytes)
    )
      yield* this.#snapshot(loaded);
  }

  /** Within a commit. */
  delete(name: string): boolean {
    const id = this.#row(name)?.id;
    this.#loaded.delete(name);
    if (id === undefined) return false;
    this.#drop(id);
    return true;
  }

  /** Within a commit: puts a model aside under a tag, which frees its name. Gives its config. */
  shelve(name: string, tag: string): string | undefined {
    const row = this.#row(name);
    this.#loaded.delete(name);
    if (row) this.database.run("UPDATE models SET name = ? WHERE id = ?", shelvedName(name, tag), row.id);
    return row?.config;
  }

  /** Within a commit: the model that was put aside replaces the present one. Gives whether there was one. */
  unshelve(name: string, tag: string): boolean {
    const shelved = this.#shelved(name);
    const place = shelved.findIndex((row) => row.name === shelvedName(name, tag));
    if (place < 0) return false;
    if (place < shelved.length - 1)
      throw new Refusal(409, "a later new normal of the same series builds on this one; undo that first");
    this.delete(name);
    this.commits.onRollback(() => this.#loaded.delete(name));
    this.database.run("UPDATE models SET name = ? WHERE id = ?", JSON.stringify(name), shelved[place].id);
    return true;
  }

  /** Within a commit. */
  deleteShelved(name: string): void {
    for (const { id } of this.#shelved(name)) this.#drop(id);
  }

  /** The last in alphabetical order, of those that are not put aside. */
  lastNameFrom(prefix: string): string | undefined {
    const sql = `SELECT name FROM models WHERE kind = ?1 AND name > ?2 AND name < ?2 || '~' AND json_valid(name)
      ORDER BY name DESC LIMIT 1`;
    const [row] = this.database.all<{ name: string }>(sql, this.kind, JSON.stringify(prefix).slice(0, -1));
    return row && JSON.parse(row.name);
  }

  /** Takes models out of memory that have been unused for a time. A snapshot replaces a journal unless it is far larger. */
  async unload(idleMs: number): Promise<void> {
    const usedBy = performance.now() - idleMs;
    if ([...this.#loaded.values()].some(({ usedAt }) => usedAt <= usedBy))
      await this.commits.writeInSlices(() => this.#unload(usedBy), 0);
  }

  *#unload(usedBy: number): Sliced {
    for (const [name, loaded] of [...this.#loaded]) {
      if (loaded.usedAt > usedBy) continue;
      if (loaded.tailBytes > 0) yield* this.#snapshot(loaded, 2 * (loaded.snapshotBytes + loaded.tailBytes));
      this.#loaded.delete(name);
      yield;
    }
  }

  #journal(name: string, loaded: Loaded<Model>, entry: string, spentMs: number): void {
    this.commits.onRollback(() => this.#loaded.delete(name));
    loaded.tailMs += spentMs;
    loaded.tailBytes += entry.length;
    this.database.run("INSERT INTO journal (model, entry) VALUES (?, ?)", loaded.id, entry);
  }

  #drop(id: number): void {
    atOnce(this.#dropState(id));
    this.database.run("DELETE FROM models WHERE id = ?", id);
  }

  /** The oldest first. */
  #shelved(name: string): { id: number; name: string }[] {
    const sql = "SELECT id, name FROM models WHERE kind = ?1 AND name > ?2 AND name < ?2 || '~' ORDER BY id";
    return this.database.all(sql, this.kind, shelvedName(name, ""));
  }

  #row(name: string): { id: number; config: string; state: string | null } | undefined {
    return this.database.all<never>(
      "SELECT id, config, state FROM models WHERE kind = ? AND name = ?",
      this.kind,
      JSON.stringify(name),
    )[0];
  }

  #use(name: string): Loaded<Model> | undefined {
    const loaded = this.#loaded.get(name) ?? this.#load(name);
    return loaded && this.#keep(name, loaded);
  }

  #keep(name: string, loaded: Loaded<Model>): Loaded<Model> {
    loaded.usedAt = performance.now();
    this.#loaded.delete(name);
    if (this.#loaded.size >= this.mostLoaded) {
      const [[oldest, { isSaving }]] = this.#loaded;
      if (!isSaving) this.#loaded.delete(oldest);
    }
    this.#loaded.set(name, loaded);
    return loaded;
  }

  #create(name: string, config: string, model: Model): Loaded<Model> {
    this.commits.onRollback(() => this.#loaded.delete(name));
    const { lastInsertRowid } = this.database.run(
      "INSERT INTO models (kind, name, config) VALUES (?, ?, ?)",
      this.kind,
      JSON.stringify(name),
      config,
    );
    return this.#keep(name, {
      id: Number(lastInsertRowid),
      model,
      usedAt: 0,
      tailMs: 0,
      tailBytes: 0,
      snapshotMs: 0,
      snapshotBytes: 0,
    });
  }

  #load(name: string): Loaded<Model> | undefined {
    const row = this.#row(name);
    if (!row) return undefined;
    const { id, config, state } = row;
    const arrays = state === null ? [] : this.#readArrays(id);
    const snapshotBytes = arrays.reduce((sum, { byteLength }) => sum + byteLength, state?.length ?? 0);
    const model = this.revive(config, state === null ? undefined : (decodeState(JSON.parse(state), arrays) as never));
    const start = performance.now();
    let tailBytes = 0;
    for (let after = 0; after >= 0; ) {
      const page = this.database.all<{ id: number; entry: string }>(
        "SELECT id, entry FROM journal WHERE model = ? AND id > ? ORDER BY id LIMIT ?",
        id,
        after,
        REPLAY_PAGE,
      );
      for (const { entry } of page) model.apply(decodeState(JSON.parse(entry)) as Entry);
      for (const { entry } of page) tailBytes += entry.length;
      after = page.length < REPLAY_PAGE ? -1 : page[REPLAY_PAGE - 1].id;
    }
    return { id, model, usedAt: 0, tailMs: performance.now() - start, tailBytes, snapshotMs: 0, snapshotBytes };
  }

  /** Chunk by chunk, so that a large model is never in memory twice. */
  #readArrays(model: number): ArrayBuffer[] {
    const arrays: ArrayBuffer[] = [];
    const chunks = this.database.all<Record<"id" | "array" | "start" | "total", number>>(
      "SELECT rowid AS id, array, start, total FROM chunks WHERE model = ?",
      model,
    );
    for (const { id, array, start, total } of chunks) {
      const [{ bytes }] = this.database.all<{ bytes: ArrayBuffer }>("SELECT bytes FROM chunks WHERE rowid = ?", id);
      arrays[array] ??= new ArrayBuffer(total);
      new Uint8Array(arrays[array]).set(new Uint8Array(bytes), start);
    }
    return arrays;
  }

  *#dropState(id: number): Sliced {
    for (const [table, rows] of Object.entries(DROPPED_AT_ONCE)) {
      const sql = `DELETE FROM ${table} WHERE rowid IN (SELECT rowid FROM ${table} WHERE model = ? LIMIT ?)`;
      while (this.database.run(sql, id, rows).changes === rows) yield;
    }
  }

  /** It is left out if it is larger than `mostBytes`. */
  *#snapshot(loaded: Loaded<Model>, mostBytes = Infinity): Sliced {
    const began = performance.now();
    const arrays: Uint8Array[] = [];
    const state = JSON.stringify(encodeState(loaded.model.save(), arrays));
    const snapshotBytes = arrays.reduce((sum, { length }) => sum + length, state.length);
    if (snapshotBytes > mostBytes) return;
    loaded.isSaving = true;
    try {
      yield* this.#dropState(loaded.id);
      this.database.run("UPDATE models SET state = ? WHERE id = ?", state, loaded.id);
      for (const [array, { buffer, byteOffset, length }] of arrays.entries()) {
        for (let start = 0; start < length; start += CHUNK_BYTES) {
          const bytes = Buffer.from(buffer, byteOffset + start, Math.min(CHUNK_BYTES, length - start));
          this.database.run("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", loaded.id, array, start, length, bytes);
          yield;
        }
      }
    } finally {
      loaded.isSaving = false;
    }
    Object.assign(loaded, { tailMs: 0, tailBytes: 0, snapshotBytes, snapshotMs: performance.now() - began });
  }
}
