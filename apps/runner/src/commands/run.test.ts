import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { corePlugin, createRegistry } from "@tsad/core";
import { conformanceChecks } from "@tsad/core/testing";
import { Ajv } from "ajv";
import { testConformance } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import plugin from "../../../../examples/plugin/step-change.js";
import { example, scratch, tsad } from "../command.support.js";

function copyOfExamples() {
  const folder = scratch();
  for (const name of ["hosts.json", "plugin", "data/hosts.csv"])
    cpSync(example(name), join(folder, name), { recursive: true });
  return folder;
}

test("a config's paths are relative to it", () => {
  const folder = copyOfExamples();
  expect(tsad(["run", join(folder, "hosts.json")]).stdout).toMatch(
    /web-1 +2026-03-05 09:00:00.*\ndb +2026-03-06 02:00:00/,
  );
  expect(readFileSync(join(folder, "out/hosts.csv"), "utf8").split("\n")).toHaveLength(2162);
});

test("a plugin loads from outside the workspace, by path and by npm name", () => {
  const cwd = copyOfExamples();
  expect(tsad(["run", "plugin/pipeline.json"], { cwd }).stdout).toContain("4 events");
  cpSync(join(cwd, "plugin/step-change.js"), join(cwd, "node_modules/my-parts/index.js"));
  expect(JSON.parse(tsad(["list", "--json", "--plugin", "my-parts"], { cwd }).stdout)).toContainEqual({
    type: "StepChange",
    kind: "detector",
    tags: ["streaming", "univariate", "context", "bounded"],
  });
});

describe("the example plugin", () => testConformance(conformanceChecks(plugin, createRegistry(corePlugin, plugin))));

test("a wrong config names the file and the place", () => {
  const cwd = scratch({ "c.json": '{"source":{"type":"File","config":{"pth":"a.csv"}}}' });
  expect(tsad(["run", "c.json"], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/c\.json: \$\.source\.config\.pth: .*"path"/),
  });
});

test("describe gives the options as JSON", () => {
  expect(JSON.parse(tsad(["describe", "iqr", "--json"]).stdout).options[0]).toMatchObject({
    name: "windowSize",
    default: 1000,
  });
});

test("the schema accepts a right config and refuses a wrong option", () => {
  const isValid = new Ajv({ strict: false }).compile(JSON.parse(tsad(["schema"]).stdout));
  const config = readFileSync(example("hosts.json"), "utf8").replaceAll('"threshold"', '"thresholdCriterion"');
  expect([config, config.replace("144", '"soon"')].map((text) => isValid(JSON.parse(text)))).toEqual([true, false]);
});
