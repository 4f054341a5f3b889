import { resolve } from "node:path";
import { type Block, type Feed, type Incident, InputError, MemoryStore, type Sink, type Source } from "@tsad/core";
import { formatCount } from "@tsad/report";
import { Notices, runJob } from "../job.js";
import { DEFAULT_MAX_KEYS } from "../scoring/room.js";
import { SpreadDetectors } from "../scoring/spread-detectors.js";
import { incidentLine } from "../terminal/incident-listing.js";
import { print } from "../terminal/say.js";
import type { Plan } from "./monitor-plans.js";

/** The rows that the monitor would learn from if it started now. */
function historyOf({ name, source }: Plan["monitor"]): Source {
  return {
    name,
    async open(context): Promise<Feed> {
      const poller = source.poller?.(context);
      if (!poller) throw new InputError(`${name}: its source cannot be polled. Give a Prometheus or SQL source.`);
      const until = Date.now() - poller.delayMs;
      const pages = poller.read({ after: until - poller.historyMs, until, memo: {} })[Symbol.asyncIterator]();
      const first = await pages.next();
      if (first.done) throw new InputError(`${name}: the query has no rows in its history. Check it.`);
      async function* blocks(): AsyncGenerator<Block> {
        yield first.value;
        yield* { [Symbol.asyncIterator]: () => pages };
      }
      return { features: first.value.data.names ?? [], dated: true, live: false, blocks: blocks() };
    },
  };
}

/** Lists the incidents that a monitor would have told over its history. It opens neither its sinks nor the database. */
export async function backtest({ monitor, plugins, rules }: Plan, report: string | undefined): Promise<void> {
  const latest = new Map<string, Incident>();
  const listing: Sink = {
    open: () => ({
      write({ incidents = [], revised = [] }) {
        for (const incident of [...incidents, ...revised])
          latest.set(incident.id, { ...incident, series: incident.series.slice(0, 1) });
      },
    }),
  };
  const notices = new Notices();
  const detectors = new SpreadDetectors(monitor.detector, { plugins, maxKeys: DEFAULT_MAX_KEYS }, notices.add);
  const job = { ...monitor, rules, source: historyOf(monitor), sinks: [listing], stream: true, top: 0, piped: true };
  await runJob({ ...job, report: report && resolve(report) }, { detectors, state: new MemoryStore() }, notices);
  for (const incident of [...latest.values()].sort((a, b) => (a.start < b.start ? -1 : 1)))
    print(incidentLine({ ...incident, change: incident.status === "open" ? "opened" : "resolved" }, monitor.zone));
  print(`${monitor.name}: ${formatCount(latest.size, "incident")} would have fired.`);
}
