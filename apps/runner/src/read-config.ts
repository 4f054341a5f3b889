import { dirname, resolve } from "node:path";
import { isRecord, type PipelineConfig, pipelineConfig, type Registry, resolveOptions } from "@tsad/core";
import { inFile, readJsonFile } from "@tsad/io";
import { loadRegistry } from "./registry.js";
import type { Plugins } from "./scoring/messages.js";

export async function readConfig(
  path: string,
  flags: { plugin?: string[] },
  prepare: (document: unknown) => unknown = (document) => document,
): Promise<{ config: PipelineConfig; registry: Registry; plugins: Plugins }> {
  const document = prepare(await readJsonFile(path));
  const listed = isRecord(document) && Array.isArray(document.plugins) ? document.plugins.map(String) : [];
  // Paths on the command line are relative to the working folder, and those in the config to the config.
  const flagged = (flags.plugin ?? []).map((name) => (/^\.|\.[cm]?[jt]s$/.test(name) ? resolve(name) : name));
  const plugins = { names: [...listed, ...flagged], directory: dirname(path) };
  try {
    const registry = await loadRegistry(plugins.names, plugins.directory);
    return { config: resolveOptions(pipelineConfig, document, registry), registry, plugins };
  } catch (error) {
    throw inFile(path, error);
  }
}
