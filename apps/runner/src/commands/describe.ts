import { describePart, InputError, type PartDescription, preview, suggest } from "@tsad/core";
import type { Command } from "commander";
import { addPluginFlag } from "../flags.js";
import { loadRegistry } from "../registry.js";
import { print, printJson } from "../terminal/say.js";

function toText({ type, kind, tags, outputs, description, aliases, options }: PartDescription): string {
  const lines = [`${type} (${[kind, ...tags].join(", ")})`, description];
  if (outputs) lines.push(`Besides scores it gives: ${outputs.join(", ")}.`);
  if (aliases.length > 0) lines.push(`Also known as ${aliases.join(", ")}.`);
  for (const option of options) {
    const initial = option.required
      ? "; required"
      : option.default === undefined
        ? ""
        : `; default ${JSON.stringify(option.default)}`;
    const others = option.aliases.length > 0 ? ` Also ${option.aliases.join(", ")}.` : "";
    lines.push("", `  ${option.name}: ${option.accepts}${initial}`, `      ${option.description}${others}`);
  }
  return lines.join("\n");
}

async function describe(type: string, flags: { plugin?: string[]; json?: boolean; kind?: string }): Promise<void> {
  const registry = await loadRegistry(flags.plugin);
  const part = registry.find(type, flags.kind);
  if (!part)
    throw new InputError(
      `There is no ${flags.kind ?? "part"} ${preview(type)}.${suggest(
        type,
        registry.parts.map((each) => each.type),
      )}`,
    );
  if (flags.json) return printJson(describePart(part, registry));
  const namesakes = registry.parts.filter((each) => each.type === part.type && each.kind === (flags.kind ?? each.kind));
  print(namesakes.map((each) => toText(describePart(each, registry))).join("\n\n"));
}

export function define(command: Command): void {
  addPluginFlag(command.argument("<type>", "a type name from tsad list"))
    .option("--kind <kind>", "where parts of several kinds share the name")
    .option("--json", "print JSON")
    .action(describe);
}
