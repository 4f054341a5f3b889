import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { dataFolder, serve } from "../service.support.js";
import { SCHEMA_VERSION } from "./database.js";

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
  for (const file of readdirSync(FOLDER)) {
    const data = dataFolder();
    writeFileSync(join(data, "tsad.db"), gunzipSync(readFileSync(new URL(file, FOLDER))));
    const { predict, get } = await serve({ data });
    for (const name of ["journal", "snapshot"])
      expect((await predict(name, [[100]])).body.data[0].score).toBeCloseTo((98 * (3 / 7 + 3 / 4)) / 3, 9);
    expect(await get("/rows")).toEqual(["0", "1"]);
  }
});
