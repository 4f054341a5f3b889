// The flags that shape rows and rule on results, which several commands share.
import { type Registry, type RuleOptions, ruleOptions } from "@tsad/core";
import type { Command } from "commander";
import { optionsOf } from "./flags.js";

const rowsOrDuration = (text: string): number | string => (/^\d+$/.test(text) ? Number(text) : text);

export function addShapingFlags(command: Command): Command {
  return command
    .optionsGroup("Shaping:")
    .option("--zone <name>", "of seasons, buckets, printed times and times with no offset (default: UTC)")
    .option("--period <span>", "the one season to use, in rows or as a duration such as 1w", rowsOrDuration)
    .option("--counter", "the values are a running total")
    .option("--no-counter", "they are not, even if they only rise");
}

export function ruleOptionsOf(flags: object, registry: Registry): RuleOptions {
  return optionsOf(ruleOptions, flags, registry);
}
