// Made-up services for `tsad watch --demo`. A value depends only on its series and time, so a restart changes nothing.
import { AutoStream } from "@tsad/auto";
import {
  type Block,
  blueprintOf,
  DAY,
  HOUR,
  hashText,
  type Labels,
  MINUTE,
  type Poller,
  SeededRandom,
} from "@tsad/core";
import type { MonitorSpec } from "./monitor-spec.js";

type Metric = "requests" | "latency";

interface Fault {
  metric: Metric;
  where: Labels;
  factor: number;
}

const STEP_MS = MINUTE;
const HISTORY_MS = 3 * DAY;
const SERVICES = { checkout: 120, search: 900, login: 260, catalog: 640, payments: 80, images: 1500 };
/** With the hour at which each is busiest, in UTC. */
const REGIONS = { europe: 14, america: 20, asia: 6 };
const FAULTS: Fault[] = [
  { metric: "requests", where: { region: "europe" }, factor: 0.35 },
  { metric: "latency", where: { service: "payments" }, factor: 2.6 },
  { metric: "requests", where: { service: "login", region: "asia" }, factor: 3 },
  { metric: "latency", where: { service: "search", region: "america" }, factor: 1.7 },
];
const FAULT_MS = 7 * MINUTE;
const FAULT_EVERY_MS = 12 * MINUTE;
/** When faults began before the demo did. The last two are under way when it starts. */
const EARLIER_FAULTS: [agoMs: number, fault: number][] = [
  [20 * HOUR, 1],
  [7 * HOUR, 3],
  [2 * HOUR, 2],
  [4 * MINUTE, 0],
  [2 * MINUTE, 1],
];

const SERIES = Object.entries(SERVICES).flatMap(([service, size]) =>
  Object.entries(REGIONS).map(([region, peakHour]) => ({
    labels: { service, region } as Labels,
    key: `${service}/${region}`,
    size,
    peakHour,
  })),
);

function faultsAt(sinceStart: number): Fault[] {
  const earlier = EARLIER_FAULTS.filter(([agoMs]) => sinceStart >= -agoMs && sinceStart < FAULT_MS - agoMs);
  const turn = Math.floor(sinceStart / FAULT_EVERY_MS);
  const later = turn > 0 && sinceStart % FAULT_EVERY_MS < FAULT_MS ? [FAULTS[(turn + 1) % FAULTS.length]] : [];
  return [...earlier.map(([, fault]) => FAULTS[fault]), ...later];
}

function blockOf(metric: Metric, steps: readonly number[], startedAt: number): Block {
  const rows = steps.length * SERIES.length;
  const data = { rows, width: 1, names: ["value"], values: new Float64Array(rows), times: new Float64Array(rows) };
  let row = 0;
  for (const time of steps) {
    const random = new SeededRandom(hashText(`${metric} ${time}`) % 2 ** 32);
    const faults = faultsAt(time - startedAt).filter((fault) => fault.metric === metric);
    for (const { labels, size, peakHour } of SERIES) {
      const load = Math.cos((2 * Math.PI * (time - peakHour * HOUR)) / DAY);
      const usual = metric === "requests" ? size * (1 + 0.5 * load) : (40 + 9000 / size) * (1 + 0.1 * load);
      const fault = faults.find(({ where }) => Object.keys(where).every((name) => where[name] === labels[name]));
      data.times[row] = time;
      data.values[row++] = Number((usual * (fault?.factor ?? 1) * Math.exp(0.03 * random.normal())).toPrecision(5));
    }
  }
  const seriesAt = (place: number): (typeof SERIES)[number] => SERIES[place % SERIES.length];
  return {
    data,
    keys: Array.from(data.times, (_, place) => seriesAt(place).key),
    labelsOf: (place) => seriesAt(place).labels,
  };
}

function pollerOf(metric: Metric): Poller {
  const now = Date.now();
  return {
    ...{ identity: `demo ${metric}`, stepMs: STEP_MS, intervalMs: STEP_MS, historyMs: HISTORY_MS },
    ...{ delayMs: 0, overlapMs: 0, forgetMs: DAY },
    async *read({ after, until, memo }) {
      memo.startedAt ??= now;
      const first = Math.floor(after / STEP_MS) + 1;
      const steps = Array.from({ length: Math.floor(until / STEP_MS) - first + 1 }, (_, i) => (first + i) * STEP_MS);
      if (steps.length > 0) yield blockOf(metric, steps, memo.startedAt as number);
    },
  };
}

/**
 * Two monitors of six services in three regions, with faults in the last day, now, and every twelve minutes from now on.
 *
 * @example
 * const service = await startService({ monitors: demoMonitors() });
 */
export function demoMonitors(): MonitorSpec[] {
  return (["requests", "latency"] as const).map((name) => ({
    name,
    source: { poller: () => pollerOf(name) },
    detector: blueprintOf(AutoStream()),
    sinks: [],
    listsHistory: true,
  }));
}
