import { startService } from "@tsad/server";
import type { Command } from "commander";
import { loadRegistry } from "../registry.js";
import { addRuleFlags } from "../rule-flags.js";
import { collectSooner } from "../scoring/room.js";
import { addServiceFlags, runUntilSignal, type ServiceFlags, serviceOptionsOf } from "../service-flags.js";

async function serve(flags: ServiceFlags): Promise<void> {
  collectSooner();
  const registry = await loadRegistry(flags.plugin);
  const options = await serviceOptionsOf(flags, registry);
  await runUntilSignal(() => startService(options, registry));
}

export function define(command: Command): void {
  addRuleFlags(addServiceFlags(command)).action(serve);
}
