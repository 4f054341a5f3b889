import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { createRegistry, fromSnapshot, fromSpec, toSnapshot } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { BUILT_IN } from "./plugins.js";
import { DRIVERS, FOLDER, fileOf } from "./snapshots.support.js";

const registry = createRegistry(...Object.values(BUILT_IN));
const stateful = registry.parts.filter(({ kind }) => kind in DRIVERS);

/** Smaller models than the defaults, to keep the files small. */
const SMALL = {
  RRCF: { numTrees: 4, treeSize: 32 },
  Refit: { detector: "HBOS" },
  LSTMAD: { contextLength: 8, hiddenSize: 8, epochs: 1 },
  SPRTTandem: { orderSprt: 2, widthLstm: 8, numIter: 5 },
};

async function addFixture(part) {
  const { train, ask } = DRIVERS[part.kind];
  for (const rows of [100, 400, 1000, 2500]) {
    const instance = fromSpec({ type: part.type, config: SMALL[part.type] }, registry);
    await train(instance, rows);
    const snapshot = JSON.parse(JSON.stringify(toSnapshot(instance)));
    const expected = [...(await ask(instance, rows))];
    if (expected.every(Number.isFinite) && (rows > 100 || instance.mode !== "streaming")) {
      return writeFileSync(
        new URL(fileOf(part), FOLDER),
        gzipSync(JSON.stringify({ kind: part.kind, rows, expected, snapshot })),
      );
    }
  }
}

if (process.env.TSAD_ADD_FIXTURES) {
  mkdirSync(FOLDER, { recursive: true });
  for (const part of stateful)
    if (!existsSync(new URL(fileOf(part), FOLDER)))
      await addFixture(part).catch((error) => console.error(part.type, error.message));
}

test("every stateful part has a fixture of its current state version (npm run fixtures adds them)", () => {
  expect(stateful.map(fileOf).filter((file) => !existsSync(new URL(file, FOLDER)))).toEqual([]);
});

/** Their method was corrected, so their scores differ. packages/auto tests what their migration keeps. */
const CORRECTED = ["detector-Auto-v1.json.gz", "detector-AutoStream-v1.json.gz"];

test.each(readdirSync(FOLDER))("%s goes on as it did when it was saved", async (file) => {
  const { kind, rows, expected, snapshot } = JSON.parse(String(gunzipSync(readFileSync(new URL(file, FOLDER)))));
  if (CORRECTED.includes(file)) {
    const scores = await DRIVERS[kind].ask(fromSnapshot(snapshot, registry), rows);
    // The waves go on as before, so a detector that is ready and knows them flags nothing.
    expect([...scores].filter((score) => !(score < 1))).toEqual([]);
    return;
  }
  // Networks run in single precision, with or without fused multiply-add.
  const tolerance = /LSTMAD|SPRT/.test(file) ? 1e-4 : 1e-6;
  expectClose(await DRIVERS[kind].ask(fromSnapshot(snapshot, registry), rows), expected, tolerance);
});
