import { InputError, suggest } from "@tsad/core";
import type { Command } from "commander";
import { addPluginFlag } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson } from "../terminal/say.js";
import { formatTable } from "../terminal/table.js";

async function list(wanted: string | undefined, flags: { plugin?: string[]; json?: boolean }): Promise<void> {
  const { parts: all } = await loadRegistry(flags.plugin);
  const kinds = [...new Set(all.map(({ kind }) => kind))];
  if (wanted !== undefined && !kinds.includes(wanted))
    throw new InputError(`No part is of kind "${wanted}".${suggest(wanted, kinds)}`);
  const parts = all
    .filter(({ kind }) => kind === (wanted ?? kind))
    .sort((a, b) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind));
  if (flags.json) return printJson(parts.map(({ type, kind, tags = [] }) => ({ type, kind, tags })));
  print(
    formatTable([["type", "kind", "tags"], ...parts.map(({ type, kind, tags = [] }) => [type, kind, tags.join(", ")])]),
  );
}

export function define(command: Command): void {
  addPluginFlag(command.argument("[kind]", "only this kind, such as detector"))
    .option("--json", "print an array of { type, kind, tags }")
    .action(list);
}
