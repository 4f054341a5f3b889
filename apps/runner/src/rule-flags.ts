// The flags that shape rows and rule on results, which several commands share.
import { type ReadRules, type Registry, ruleOptions } from "@tsad/core";
import { type ReadOptions, readRules } from "@tsad/io";
import { type Command, Option } from "commander";
import { collect, optionsOf } from "./flags.js";

export const rowsOrDuration = (text: string): number | string => (/^\d+$/.test(text) ? Number(text) : text);

/** One amount, or one for down and one for up. */
function amounts(text: string): unknown {
  const parts = text.split(",").map((part) => (/^\d*\.?\d+(?:e[+-]?\d+)?$/i.test(part) ? Number(part) : part));
  return parts.length === 1 ? parts[0] : parts;
}

export function addShapingFlags(command: Command): Command {
  return command
    .optionsGroup("Shaping:")
    .option("--every <duration>", "put each series' rows into buckets, such as 5m, 1h, 1d, 1w or 1mo")
    .option("--aggregate <name>", "count, sum, mean, min, max, first, last, median, p95 and so on (default: mean)")
    .option("--zone <name>", "of seasons, buckets, printed times and times with no offset (default: UTC)")
    .option("--period <span>", "the one season to use, in rows or as a duration such as 1w", rowsOrDuration)
    .option(
      "--holidays <calendar>",
      "a country or region such as US or DE-BY, or an iCalendar or CSV file (repeatable)",
      collect,
    )
    .option("--known <file>", "rows of start, end, key and kind: ignore or new-normal");
}

export function addRuleFlags(command: Command): Command {
  return addShapingFlags(command)
    .option("--lateness <duration>", "in a stream, how long past its end a bucket waits for rows (default: 0s)")
    .option("--counter", "the values are a running total")
    .option("--no-counter", "they are not, even if they only rise")
    .optionsGroup("What matters:")
    .option("--direction <side>", "up, down or both")
    .option(
      "--min-change <amount>",
      "the least departure, such as 5% or 100; with a comma, for down and for up",
      amounts,
    )
    .addOption(new Option("--detection-direction <side>").hideHelp())
    .addOption(new Option("--min-dev-from-expected <amount>").argParser(amounts).hideHelp())
    .addOption(new Option("--min-rel-dev-from-expected <percent>").argParser(amounts).hideHelp());
}

/** For an input that ends. */
export function addCheckFlags(command: Command): Command {
  return addRuleFlags(command)
    .option("--last <span>", "report only events that reach into the latest stretch, such as 1d", rowsOrDuration)
    .option("--fail-on-event", "exit with status 3 if there is an event to report");
}

/** Checks the flags, and reads the calendars that they name. */
export function rulesFrom(flags: object & Pick<ReadOptions, "dateOrder">, registry: Registry): Promise<ReadRules> {
  return readRules(optionsOf(ruleOptions, flags, registry), { dateOrder: flags.dateOrder });
}
