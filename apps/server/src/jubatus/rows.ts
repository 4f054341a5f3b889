import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { openSnapshot, sealSnapshot } from "@tsad/core";
import { readJsonFile, writeFileAtomic } from "@tsad/io";
import type { Datum } from "@tsad/streaming";
import { Refusal } from "../refusal.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";
import { JournalledModels } from "../store/journalled-models.js";
import type { JubatusConfig } from "./config.js";
import { type RowEntry, RowModel, type RowModelState, type Written } from "./row-model.js";

const MOST_ROWS_AT_ONCE = 10_000;
const LONGEST_MODEL_ID = 150;

/** The durable rows behind the RPC port and the /rows routes. Each config has its own, so changing it loses nothing. */
export class Rows {
  updateCount = 0;
  readonly #models: JournalledModels<RowModel, RowEntry, Written[]>;

  constructor(
    readonly config: JubatusConfig,
    readonly folder: string,
    database: Database,
    private readonly commits: GroupCommit,
  ) {
    this.#models = new JournalledModels("rows", database, commits, (_text, state) => new RowModel(config, state));
  }

  /** For reading. */
  get model(): RowModel {
    return this.#models.get(this.config.identity) ?? new RowModel(this.config);
  }

  async change(entry: RowEntry): Promise<Written[]> {
    const { identity, text } = this.config;
    const written = await this.commits.write(
      () => this.#models.apply(identity, entry, () => text).result,
      entry.call === "add" ? entry.data.length : 1,
    );
    this.updateCount++;
    return written;
  }

  async add(datum: Datum): Promise<Written> {
    return (await this.change({ call: "add", data: [datum] }))[0];
  }

  /** Gives the ids of the rows that were stored. */
  async addMany(data: Datum[]): Promise<string[]> {
    if (data.length > MOST_ROWS_AT_ONCE) throw new Refusal(413, `a call adds at most ${MOST_ROWS_AT_ONCE} rows`);
    return (await this.change({ call: "add", data })).flatMap(({ id, stored }) => (stored ? id : []));
  }

  /** `server` is the address in the form ip_port. Gives the file's path. */
  async saveAs(server: string, id: string): Promise<string> {
    const path = this.#pathOf(server, id);
    await writeFileAtomic(
      path,
      JSON.stringify(sealSnapshot(this.config.store.spec, { config: this.config.identity, state: this.model.save() })),
    );
    return path;
  }

  async loadFrom(server: string, id: string): Promise<string> {
    const path = this.#pathOf(server, id);
    if (!existsSync(path)) throw new Refusal(404, "cannot open input file");
    const { config, state } = openSnapshot<{ config: string; state: RowModelState }>(await readJsonFile(path)).contents;
    if (config !== this.config.identity)
      throw new Refusal(409, "server config mismatched: the model was saved under another config");
    await this.change({ call: "load", state });
    return path;
  }

  unloadAll(): Promise<void> {
    return this.#models.unload(0);
  }

  #pathOf(server: string, id: string): string {
    if (id === "") throw new Refusal(400, "empty id is not allowed");
    if (/[^ -~]|[/\\]/.test(id) || id.length > LONGEST_MODEL_ID)
      throw new Refusal(400, "model ID contains invalid character");
    return resolve(this.folder, `${server}_anomaly_${id}.jubatus`);
  }
}
