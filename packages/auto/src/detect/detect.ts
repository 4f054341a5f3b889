import {
  type Block,
  type Blueprint,
  type Detector,
  InputError,
  isMatrix,
  KeyedDetectors,
  Pipeline,
  type ReadRules,
  resolveSpec,
  stagesOf,
  withOption,
  withSettings,
} from "@tsad/core";
import { hasWebWorkers, runInWorker } from "./in-worker.js";
import { noticeTaker, ownRegistry, runJob, toColumns } from "./job.js";
import { PointReader, toBlock } from "./point-reader.js";
import { present } from "./present.js";
import { rulesOf } from "./settings.js";
import { nextTask } from "./slices.js";
import type { Detection, DetectOptions, Point, Points, StreamOptions } from "./types.js";

const NO_RULES = ["time", "key", "columns", "sensitivity", "detector", "registry", "mergeGap", "signal", "onProgress"];

/** With `failOnEvent`, what `detect` rejects with. */
export class EventsFound extends Error {
  override readonly name = "EventsFound";

  constructor(readonly detection: Detection) {
    super(`Events were found: ${detection.events.length}.`);
  }
}

function blueprintFor(
  options: Omit<StreamOptions, "time" | "key" | "columns">,
  initial: string,
  rules: ReadRules,
): Blueprint<Detector> {
  const { detector = initial, sensitivity, registry = ownRegistry() } = options;
  const given = resolveSpec<Detector>(detector, registry, "detector", "options.detector");
  if (sensitivity === undefined) return withSettings(given, rules);
  const spec = withOption(given.spec, "sensitivity", sensitivity, registry);
  return withSettings(resolveSpec<Detector>(spec, registry, "detector", "options.detector"), rules);
}

/**
 * Finds the anomalous events in numbers, or in records with times and keys. The options are those of `tsad detect`.
 *
 * @example
 * const { events, rows } = await detect(points, { direction: "down" }); // such as [{ time: new Date(), value: 8 }, …]
 * events[0]; // { start, end, reason: "dip", value: 2, expected: 8.1, … }
 */
export async function detect<Item extends Point>(
  data: Points<Item>,
  options: DetectOptions<Item> = {},
): Promise<Detection> {
  const { signal, mergeGap, worker } = options;
  signal?.throwIfAborted();
  const table = await new PointReader(options).read(data);
  await nextTask();
  const rules = await rulesOf(options, [...NO_RULES, "worker"], table.data.times);
  const blueprint = blueprintFor(options, "Auto", rules);
  const job = { table, rules, mergeGap };
  let reported = 0;
  options.onProgress?.(0);
  const onProgress = (done: number): void => {
    // The last of it is the making of the rows.
    if (done > reported && done < 1) options.onProgress?.(done);
    reported = Math.max(reported, done);
  };
  signal?.throwIfAborted();
  const results = await (worker && hasWebWorkers()
    ? runInWorker({ job, spec: blueprint.spec }, { signal, onProgress })
    : runJob(job, blueprint, { signal, onProgress }));
  const detection = await present(results, 0, signal);
  signal?.throwIfAborted();
  options.onProgress?.(1);
  const hasStopped = detection.incidents.some(({ reason }) => reason === "no data");
  if (rules.failOnEvent && (detection.events.length > 0 || hasStopped)) throw new EventsFound(detection);
  return detection;
}

/** An iterator that waits for its next item cannot be ended, so the wait is given up instead. */
async function* untilAborted<Item>(
  items: AsyncIterable<Item> | Iterable<Item>,
  signal?: AbortSignal,
): AsyncGenerator<Item> {
  const iterator = (async function* () {
    yield* items;
  })();
  let abort = (): void => {};
  const onAbort = (): void => abort();
  signal?.addEventListener("abort", onAbort);
  try {
    for (;;) {
      signal?.throwIfAborted();
      const next = await new Promise<IteratorResult<Item>>((resolve, reject) => {
        abort = () => reject(signal?.reason);
        iterator.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    iterator.return().catch(() => {});
  }
}

/**
 * `detect` on points as they come, each judged from those before it, in bounded memory. An item of the source is one
 * point, or an array of them. Each result has the new rows, the events that have ended, and news of incidents.
 *
 * @example
 * for await (const { rows } of detectStream(readings, { key: "host" }))
 *   for (const row of rows) if (row.anomaly) console.log(row.key, row.value, row.expected);
 */
export async function* detectStream<Item extends Point>(
  source: AsyncIterable<Item | readonly Item[]> | Iterable<Item | readonly Item[]>,
  options: StreamOptions<NoInfer<Item>> = {},
): AsyncGenerator<Detection> {
  const { signal, mergeGap, onProgress } = options;
  const rules = await rulesOf(options, NO_RULES);
  if (rules.last !== undefined || rules.failOnEvent)
    throw new InputError("A stream may never end, so it takes neither last nor failOnEvent. Use detect.");
  const blueprint = blueprintFor(options, "AutoStream", rules);
  const notices: string[] = [];
  const notice = noticeTaker(notices);
  const stages = stagesOf(rules, blueprint);
  const pipeline = new Pipeline(new KeyedDetectors(blueprint, notice), { stream: true, stages, mergeGap, notice });
  const reader = new PointReader(options);
  async function* blocks(): AsyncGenerator<Block> {
    let count = 0;
    for await (const item of untilAborted(source, signal)) {
      const points = (Array.isArray(item) || ArrayBuffer.isView(item) || isMatrix(item) ? item : [item]) as Points;
      if (!isMatrix(points) && points.length === 0) continue;
      const block = toBlock(await reader.read(points));
      yield block;
      count += block.data.rows;
      onProgress?.(count);
    }
  }
  let index = 0;
  for await (const outcome of pipeline.run({ features: [], live: true, blocks: blocks() })) {
    const { events, incidents = [] } = outcome;
    const results = { blocks: outcome.blocks.map(toColumns), events: [...events], incidents: [...incidents] };
    const detection = await present({ ...results, notices: notices.splice(0) }, index, signal);
    index += detection.rows.length;
    if (Object.values(detection).some((list) => list.length > 0)) yield detection;
  }
}
