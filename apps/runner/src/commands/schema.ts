import { jsonSchemaOf, pipelineConfig } from "@tsad/core";
import type { Command } from "commander";
import { addPluginFlag } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { printJson } from "../terminal/say.js";

export function define(command: Command): void {
  addPluginFlag(command).action(async ({ plugin }: { plugin?: string[] }) =>
    printJson(jsonSchemaOf(pipelineConfig, await loadRegistry(plugin))),
  );
}
