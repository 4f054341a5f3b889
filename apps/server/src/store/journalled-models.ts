import { decodeState, encodeState } from "@tsad/core";
import { Refusal } from "../refusal.js";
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
  usedAt: number;
  /** What replaying the journal would cost, and what the last snapshot did. */
  tailMs: number;
  tailEntries: number;
  snapshotMs: number;
}

const CHUNK_BYTES = 2 ** 20;
const LEAST_TAIL_MS = 50;
const MOST_TAIL_ENTRIES = 20_000;
const REPLAY_PAGE = 100;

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
    const known = this.#use(name);
    const text = known ? undefined : config?.();
    if (!known && text === undefined) throw new Refusal(404, "there is no such model");
    const model = known?.model ?? this.revive(text as string);
    const encoded = JSON.stringify(encodeState(entry));
    const start = performance.now();
    this.commits.onRollback(() => this.#loaded.delete(name));
    let result: Result;
    try {
      result = model.apply(entry);
    } catch (error) {
      // A Refusal comes before any change. After anything else, only the disk is known to be right.
      if (!(error instanceof Refusal)) this.#loaded.delete(name);
      throw error;
    }
    const loaded = known ?? this.#create(name, text as string, model);
    loaded.tailMs += performance.now() - start;
    loaded.tailEntries++;
    this.database.run("INSERT INTO journal (model, entry) VALUES (?, ?)", loaded.id, encoded);
    // This keeps snapshots to half of the time at most, and a restart's replay to about one snapshot's time.
    if (loaded.tailMs > Math.max(LEAST_TAIL_MS, loaded.snapshotMs) || loaded.tailEntries >= MOST_TAIL_ENTRIES)
      this.#snapshot(loaded);
    return { model, result };
  }

  /** Within a commit. */
  delete(name: string): boolean {
    const id = this.#row(name)?.id;
    this.#loaded.delete(name);
    if (id === undefined) return false;
    this.#dropState(id);
    this.database.run("DELETE FROM models WHERE id = ?", id);
    return true;
  }

  /** Takes models out of memory that were last used before a time, with a snapshot where that saves replaying. */
  async unload(usedBefore: number): Promise<void> {
    const idle = (): [string, Loaded<Model>][] => [...this.#loaded].filter(([, { usedAt }]) => usedAt < usedBefore);
    if (idle().length === 0) return;
    await this.commits.write(() => {
      for (const [name, loaded] of idle()) {
        this.#loaded.delete(name);
        if (loaded.tailEntries > 0) this.#snapshot(loaded);
      }
    }, 0);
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
    loaded.usedAt = Date.now();
    this.#loaded.delete(name);
    if (this.#loaded.size >= this.mostLoaded) this.#loaded.delete(this.#loaded.keys().next().value as string);
    this.#loaded.set(name, loaded);
    return loaded;
  }

  #create(name: string, config: string, model: Model): Loaded<Model> {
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
      tailEntries: 0,
      snapshotMs: 0,
    });
  }

  #load(name: string): Loaded<Model> | undefined {
    const row = this.#row(name);
    if (!row) return undefined;
    const { id, config, state } = row;
    const model = this.revive(
      config,
      state === null ? undefined : (decodeState(JSON.parse(state), this.#readArrays(id)) as never),
    );
    const start = performance.now();
    let tailEntries = 0;
    for (let after = 0; after >= 0; ) {
      const page = this.database.all<{ id: number; entry: string }>(
        "SELECT id, entry FROM journal WHERE model = ? AND id > ? ORDER BY id LIMIT ?",
        id,
        after,
        REPLAY_PAGE,
      );
      for (const { entry } of page) model.apply(decodeState(JSON.parse(entry)) as Entry);
      tailEntries += page.length;
      after = page.length < REPLAY_PAGE ? -1 : page[REPLAY_PAGE - 1].id;
    }
    return { id, model, usedAt: 0, tailMs: performance.now() - start, tailEntries, snapshotMs: 0 };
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

  #dropState(id: number): void {
    this.database.run("DELETE FROM chunks WHERE model = ?", id);
    this.database.run("DELETE FROM journal WHERE model = ?", id);
  }

  #snapshot(loaded: Loaded<Model>): void {
    const began = performance.now();
    const arrays: Uint8Array[] = [];
    const state = JSON.stringify(encodeState(loaded.model.save(), arrays));
    this.#dropState(loaded.id);
    this.database.run("UPDATE models SET state = ? WHERE id = ?", state, loaded.id);
    for (const [array, { buffer, byteOffset, length }] of arrays.entries()) {
      for (let start = 0; start < length; start += CHUNK_BYTES) {
        const bytes = Buffer.from(buffer, byteOffset + start, Math.min(CHUNK_BYTES, length - start));
        this.database.run("INSERT INTO chunks VALUES (?, ?, ?, ?, ?)", loaded.id, array, start, length, bytes);
      }
    }
    Object.assign(loaded, { tailMs: 0, tailEntries: 0, snapshotMs: performance.now() - began });
  }
}
