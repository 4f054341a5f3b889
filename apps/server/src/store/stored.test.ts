import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { dataFolder, peer, serve } from "../service.support.js";
import { Database, SCHEMA_VERSION } from "./database.js";

const FOLDER = new URL("../../fixtures/", import.meta.url);
const CURRENT = new URL(`schema-${SCHEMA_VERSION}.db.gz`, FOLDER);

/** One entity is a snapshot, and the other, which left memory early, only a journal. */
async function addFixture() {
  const service = await serve({ limits: { loadedEntities: 1 } });
  for (const name of ["journal", "snapshot"]) await service.collect(name, [[0], [1], [2], [3]]);
  await service.call("POST", "/rows/bulk", [{ x: 1 }, { word: "a" }]);
  await service.close();
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(CURRENT, gzipSync(readFileSync(join(service.data, "tsad.db"))));
}

test("the current schema has a fixture, and a database of every schema opens whole", async () => {
  if (process.env.TSAD_ADD_FIXTURES && !existsSync(CURRENT)) await addFixture();
  expect(existsSync(CURRENT)).toBe(true);
  for (const file of readdirSync(FOLDER).filter((name) => name.startsWith("schema-"))) {
    const data = dataFolder();
    writeFileSync(join(data, "tsad.db"), gunzipSync(readFileSync(new URL(file, FOLDER))));
    const { predict, get } = await serve({ data });
    for (const name of ["journal", "snapshot"])
      expect((await predict(name, [[100]])).body.data[0].score).toBeCloseTo((98 * (3 / 7 + 3 / 4)) / 3, 9);
    expect((await get("/console/series?sort=name")).items).toMatchObject([
      { labels: { entity: "journal" } },
      { key: "snapshot" },
    ]);
    expect(await get("/rows")).toEqual(["0", "1"]);
  }
});

test("after the first release was killed, its replies stay the same and its waiting alert arrives", async () => {
  const { files, replies } = JSON.parse(gunzipSync(readFileSync(new URL("killed-1.json.gz", FOLDER))));
  const data = dataFolder();
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(data, name), bytes, "base64");
  const bodies = [];
  const url = await peer(({ body }, reply) => reply.end(String(bodies.push(JSON.parse(body)))));
  // The alert waits for an address on another port, under the name that the release gave that.
  const nameOf = (address) => createHash("sha256").update(`${address} *`).digest("base64url");
  const database = new Database(join(data, "tsad.db"));
  database.run("UPDATE outbox SET target = ? WHERE target = ?", nameOf(`${url}/`), nameOf("http://127.0.0.1:9/"));
  database.close();
  const { call } = await serve({ data, webhooks: [url], env: { SOD_ALERT_INTERVAL: "20ms" } });
  for (const { path, body, reply } of replies)
    expect((await call(body ? "POST" : "GET", path, body)).body).toEqual(reply);
  await vi.waitFor(() => expect(bodies).toMatchObject([{ entityId: "z", data: [{ outlier: [900] }] }]), 20_000);
});

test("work that comes after the database has closed fails, and the process lives", () => {
  const database = new Database(join(dataFolder(), "tsad.db"));
  database.close();
  expect(() => database.begin()).toThrow("not open");
  expect(() => database.rollBack()).not.toThrow();
});
