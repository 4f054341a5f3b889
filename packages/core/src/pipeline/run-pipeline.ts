import { Zone } from "../time/zone.js";
import type { Feed, Writer } from "./contracts.js";
import type { KeyedDetectors } from "./keyed-detectors.js";
import { LatestStretch } from "./latest.js";
import { Pipeline, type PipelineOptions, type Totals } from "./pipeline.js";

/** Trains the detectors on a feed and discards its scores. */
export async function trainDetectors(
  detectors: KeyedDetectors,
  feed: Feed,
  options: PipelineOptions = {},
): Promise<Totals> {
  return runPipeline(feed, detectors, [], { ...options, stream: false, incidents: false, last: undefined });
}

/** A sink that had to set something aside fails the run, but only when the others have finished. */
async function closeAll(writers: readonly Writer[]): Promise<void> {
  let setAside: unknown;
  for (const writer of writers) {
    try {
      await writer.close?.();
    } catch (error) {
      if ((error as Error | undefined)?.name !== "SetAside") throw error;
      setAside ??= error;
    }
  }
  if (setAside) throw setAside;
}

/**
 * Scores a feed into the writers. After a failure, every writer is aborted.
 *
 * @example
 * await runPipeline(await openFeed("cpu.csv"), detectors, [{ write: ({ incidents }) => console.log(incidents) }]);
 */
export async function runPipeline(
  feed: Feed,
  detectors: KeyedDetectors,
  writers: readonly Writer[],
  options: PipelineOptions = {},
): Promise<Totals> {
  const pipeline = new Pipeline(detectors, options);
  try {
    const latest = options.last === undefined ? undefined : new LatestStretch(options.last, Zone.of(options.zone));
    for await (const whole of pipeline.run(feed)) {
      const outcome = latest?.withhold(whole) ?? whole;
      for (const writer of writers) await writer.write(outcome);
      const position = outcome.blocks.findLast((block) => block.position !== undefined)?.position;
      if (position === undefined || !feed.commit) continue;
      for (const writer of writers) await writer.flush?.();
      await feed.commit(position);
    }
    if (latest) {
      const outcome = latest.release();
      pipeline.totals.events = outcome.events.length;
      for (const writer of writers) await writer.write(outcome);
    }
    await closeAll(writers);
  } catch (error) {
    await Promise.allSettled(writers.map(async (writer) => writer.abort?.()));
    throw error;
  }
  return pipeline.totals;
}
