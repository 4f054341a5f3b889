import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createRegistry, InputError, messageOf, type Registry } from "@tsad/core";
import { urlProblem } from "@tsad/io";
import { demoMonitors, type Service, startService, watchOnce } from "@tsad/server";
import type { Command } from "commander";
import { collect, collectList } from "../flags.js";
import { addQueryFlags } from "../query-flags.js";
import { loadRegistry } from "../registry.js";
import { addRuleFlags } from "../rule-flags.js";
import { addServiceFlags, runUntilSignal, type ServiceFlags, serviceOptionsOf } from "../service-flags.js";
import { say } from "../terminal/say.js";
import { type MonitorFlags, type Plan, plansOf, sinksOf, withoutMonitorFlags } from "../watching/monitor-plans.js";

interface Flags extends ServiceFlags, MonitorFlags {
  once?: boolean;
  backtest?: boolean;
  report?: string;
  demo?: boolean;
  externalUrl?: string;
}

function checkFlags(inputs: readonly string[], { once, backtest, report, demo, query, externalUrl }: Flags): void {
  if (once && backtest) throw new InputError("--once sends alerts and --backtest sends none. Give one of them.");
  if (report !== undefined && !backtest) throw new InputError("--report needs --backtest.");
  if (report !== undefined && inputs.length > 1)
    throw new InputError("--report takes one monitor. Run the configs one by one.");
  if (demo && (inputs.length > 0 || query !== undefined))
    throw new InputError("--demo has monitors of its own. Give no other.");
  const problem = externalUrl === undefined ? undefined : urlProblem(externalUrl);
  if (problem) throw new InputError(`--external-${problem}`);
}

function demoPlans(flags: Flags, registry: Registry): Plan[] {
  return demoMonitors().map((monitor) => ({
    monitor: { ...monitor, sinks: sinksOf(flags) },
    registry,
    plugins: { names: [] },
  }));
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "tsad-demo-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const monitorsOf = (plans: readonly Plan[]): Plan["monitor"][] => plans.map(({ monitor }) => monitor);

async function watch(inputs: string[], flags: Flags): Promise<void> {
  checkFlags(inputs, flags);
  const own = await loadRegistry(flags.plugin);
  const plan = async (): Promise<Plan[]> => (flags.demo ? demoPlans(flags, own) : plansOf(inputs, flags, own));
  const plans = await plan();
  if (flags.backtest) {
    const { backtest } = await import("../watching/backtest.js");
    for (const each of plans) await backtest(each, flags.report);
    return;
  }
  const registry = createRegistry([
    ...new Set([own, ...plans.map((each) => each.registry)].flatMap(({ parts }) => parts)),
  ]);
  // With a query, the detector and the rules are the monitor's, and not those of POST /series.
  const serviceFlags = flags.query === undefined ? flags : withoutMonitorFlags(flags);
  const options = {
    ...(await serviceOptionsOf(serviceFlags, registry)),
    monitors: monitorsOf(plans),
    data: flags.data ?? (flags.demo ? temporaryFolder() : undefined),
  };
  if (flags.once) return watchOnce(options, registry);

  async function reload(started: Promise<Service>): Promise<void> {
    try {
      await (await started).watch(plan().then(monitorsOf));
      say("Reloaded the monitors.");
    } catch (error) {
      say(`tsad: ${messageOf(error)} The old monitors go on.`);
    }
  }
  await runUntilSignal(async () => {
    const started = startService(options, registry);
    let reloading = Promise.resolve();
    process.on("SIGHUP", () => {
      reloading = reloading.then(() => reload(started));
    });
    const service = await started;
    if (flags.demo) say(`The demo is at ${service.url}. Stop it with Ctrl+C.`);
    return service;
  });
}

export function define(command: Command): void {
  command
    .argument("[config...]", "monitors, which SIGHUP reloads; with --query, an SQLite file or a postgres:// address")
    .option("--once", "catch up, deliver and exit, for cron")
    .option("--backtest", "list what would have fired over the history, and send nothing")
    .option("--report <file.html>", "with --backtest: write a report with charts")
    .option("--demo", "play made-up services with incidents")
    .option("--alertmanager <url>", "send incidents here as alerts (repeatable)", collect)
    .option("--slack", "post incidents to the webhook in SLACK_WEBHOOK_URL")
    .option("--remote-write <url>", "write values, bands and scores to this Prometheus (repeatable)", collect)
    .option("--external-url <url>", "where people reach this service, for the links in alerts");
  addQueryFlags(addServiceFlags(command))
    .option("--name <name>", 'of the monitor (default: "default"); that of a config is its file\'s')
    .option("--time <name>", "SQL: the time column")
    .option("--key <names>", "SQL: the columns that tell series apart (default: those of text)")
    .option("--columns <names>", "SQL: the values, with commas between", collectList)
    .option("--wide", "SQL: each of them is a series of its own");
  addRuleFlags(command).action(watch);
}
