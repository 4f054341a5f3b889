import { isDeepStrictEqual } from "node:util";
import type { Labels } from "@tsad/core";
import type { Database } from "../store/database.js";
import type { Layout } from "./row-codec.js";

export interface Recorded extends Layout {
  id: number;
  /** The name of its pipeline. */
  source: string;
  key: string;
  labels: Labels;
  /** Its pipeline has forgotten it, and only an incident keeps it. A series that comes back is a new one. */
  isRetired: boolean;
}

type Row = Record<"source" | "key" | "labels" | "features", string> & Record<"id" | "band" | "retired", number>;

const fromRow = ({ id, source, key, labels, features, band, retired }: Row): Recorded => ({
  id,
  source,
  key: JSON.parse(key),
  labels: JSON.parse(labels),
  features: JSON.parse(features),
  hasBand: band === 1,
  isRetired: retired === 1,
});

/** The series that have a history. Those that are not retired are in memory too. Changes are made within a commit. */
export class Catalogue {
  readonly #byId = new Map<number, Recorded>();
  readonly #bySource = new Map<string, Map<string, Recorded>>();
  #lastFeatures: readonly string[] = [];

  constructor(private readonly database: Database) {
    for (const row of database.all<Row>("SELECT * FROM series WHERE NOT retired")) this.#keep(fromRow(row));
  }

  /** By key. */
  of(source: string): ReadonlyMap<string, Recorded> {
    return this.#bySource.get(source) ?? new Map();
  }

  get(id: number): Recorded | undefined {
    return this.#byId.get(id) ?? this.database.all<Row>("SELECT * FROM series WHERE id = ?", id).map(fromRow)[0];
  }

  add(fresh: Omit<Recorded, "id" | "isRetired">): Recorded {
    const { lastInsertRowid } = this.database.run(
      "INSERT INTO series (source, key, labels, features, band) VALUES (?, ?, ?, ?, ?)",
      fresh.source,
      ...[fresh.key, fresh.labels, fresh.features].map((field) => JSON.stringify(field)),
      Number(fresh.hasBand),
    );
    const { source, key, labels, features, hasBand } = fresh;
    return this.#keep({ id: Number(lastInsertRowid), source, key, labels, features, hasBand, isRetired: false });
  }

  retire({ id, source, key }: Recorded): void {
    this.database.run("UPDATE series SET retired = 1 WHERE id = ?", id);
    this.#byId.delete(id);
    this.#bySource.get(source)?.delete(key);
  }

  #keep(series: Recorded): Recorded {
    // Most series have the same features as the one before, and there may be 100,000.
    if (isDeepStrictEqual(series.features, this.#lastFeatures)) series.features = this.#lastFeatures;
    this.#lastFeatures = series.features;
    this.#byId.set(series.id, series);
    this.#bySource.set(series.source, (this.#bySource.get(series.source) ?? new Map()).set(series.key, series));
    return series;
  }
}
