import { totalmem } from "node:os";
import { getHeapStatistics, setFlagsFromString } from "node:v8";
import { InputError } from "@tsad/core";

export interface Room {
  maxKeys: number;
  /** In megabytes. */
  maxMemory?: number;
}

export const DEFAULT_MAX_KEYS = 1_000_000;
/** Leaves room for the step at hand and for the rest of the machine. */
const USABLE_SHARE = 0.8;
const MEGABYTE = 2 ** 20;
const MANY_KEYS = 20_000;
const CHECK_EVERY_MS = 100;

let nextCheck = 0;

/** V8 lets a heap grow to four times what is in use before it collects, which suits a small one. This holds for all threads. */
export function collectSooner(): void {
  setFlagsFromString("--heap-growing-percent=30");
}

/** Call with the number of keys whenever one is added. */
export function makeRoomFor(count: number, { maxKeys }: Room): void {
  if (count === MANY_KEYS) collectSooner();
  if (count > maxKeys)
    throw new InputError(
      `there are more than ${maxKeys} series. Check that --key names the right column, or raise --max-keys.`,
    );
}

/** Stops a job of many series with a message, before the system or V8 stops it with none. Cheap to call often. */
export function checkMemory({ maxMemory }: Room): void {
  if (Date.now() < nextCheck) return;
  nextCheck = Date.now() + CHECK_EVERY_MS;
  const limit = maxMemory ?? (USABLE_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity)) / MEGABYTE;
  const remedy = "Split the input by key, choose a detector with a smaller state, or";
  if (process.memoryUsage.rss() > limit * MEGABYTE)
    throw new InputError(`the series need more than ${Math.round(limit)} MB of memory. ${remedy} raise --max-memory.`);
  const { used_heap_size: used, heap_size_limit: most } = getHeapStatistics();
  if (used > USABLE_SHARE * most)
    throw new InputError(
      `the series fill Node's heap of ${Math.round(most / MEGABYTE)} MB. ${remedy} raise --max-old-space-size in NODE_OPTIONS.`,
    );
}
