import { corePlugin, createRegistry } from "@tsad/core";
import { checksOfSpec, conformanceChecks } from "@tsad/core/testing";
import { testConformance } from "tsad-tooling/testing";
import { describe } from "vitest";
import { autoPlugin } from "./index.js";

const registry = createRegistry(corePlugin, autoPlugin);

testConformance(conformanceChecks(autoPlugin, registry));
describe("on a table", () => testConformance(checksOfSpec({ type: "Auto", config: { input: "table" } }, registry)));
