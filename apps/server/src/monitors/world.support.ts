import { BaselineStream } from "@tsad/auto";
import { blueprintOf, definePart, hashText, Type } from "@tsad/core";
import { watchOnce } from "../index.js";
import { dataFolder } from "../service.support.js";

const STEP = 60_000;
const ORIGIN = Math.floor(Date.now() / STEP) * STEP - 2000 * STEP;
export const timeAt = (step) => ORIGIN + step * STEP;
export const iso = (step) => new Date(timeAt(step)).toISOString();

/** Hosts that report each minute, and a sink. The clock is set through the delay, so no test waits for a step. */
export function world(valueAt = (_host, _step) => undefined, hosts = ["a", "b", "c"]) {
  const state = { step: 300, failure: undefined, sinkIsDown: false, identity: "", told: [], rows: [] };
  const poller = () => ({
    ...{
      identity: state.identity,
      stepMs: STEP,
      historyMs: 300 * STEP,
      forgetMs: 50 * STEP,
      overlapMs: 0,
      intervalMs: 20,
    },
    get delayMs() {
      return Date.now() - timeAt(state.step + 0.5);
    },
    async *read({ after, until }) {
      if (state.failure) throw state.failure;
      for (let step = Math.floor((after - ORIGIN) / STEP) + 1; timeAt(step) <= until; step++) {
        const readings = hosts.map((host) => [host, valueAt(host, step)]).filter(([, value]) => value !== null);
        const keys = readings.map(([host]) => host);
        const values = Float64Array.from(
          readings,
          ([host, value]) => value ?? 100 + (hashText(`${host} ${step}`) % 1000) / 500,
        );
        const data = { rows: keys.length, width: 1, names: ["value"], values, times: values.map(() => timeAt(step)) };
        yield { data, keys, labelsOf: (row) => ({ host: keys[row] }) };
      }
    },
  });
  const write = ({ blocks, incidents }) => {
    if (state.sinkIsDown) throw new Error("The sink is down.");
    state.told.push(...incidents);
    for (const { data, keys, scored, bands } of blocks)
      for (const [row, host] of keys.entries())
        state.rows.push({
          host,
          step: (data.times[row] - ORIGIN) / STEP,
          score: scored.scores[row],
          expected: bands[0].expected[row],
        });
  };
  const Recorder = definePart({
    type: "Recorder",
    kind: "sink",
    description: "",
    options: Type.Object({}),
    create: () => ({ open: () => ({ write }) }),
  });
  const monitor = {
    name: "fleet",
    source: { poller },
    detector: blueprintOf(BaselineStream()),
    sinks: [blueprintOf(Recorder())],
  };
  const options = { data: dataFolder(), env: {}, logLevel: "silent", monitors: [monitor] };
  const news = () =>
    state.told
      .splice(0)
      .map(({ change, seriesCount, labels, reason }) => `${change} ${seriesCount ? labels.host : reason}`);
  async function runAt(step) {
    state.step = step;
    await watchOnce(options);
    return news();
  }
  return { state, monitor, options, runAt, news };
}
