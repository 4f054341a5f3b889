/** Short enough that a page keeps drawing, even on a slow machine. */
const SLICE_MS = 5;
const ITEMS_PER_LOOK = 256;

/** Lets other tasks run. A timer would do, but browsers hold nested ones back by 4 ms, and hidden pages by a second. */
export function nextTask(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.addEventListener("message", () => {
      port1.close();
      resolve();
    });
    port1.start();
    port2.postMessage(null);
  });
}

/** Visits the indices below `count` without holding the thread. */
export async function inSlices(
  count: number,
  signal: AbortSignal | undefined,
  visit: (index: number) => void,
): Promise<void> {
  let since = performance.now();
  for (let index = 0; index < count; index++) {
    visit(index);
    if (index % ITEMS_PER_LOOK !== ITEMS_PER_LOOK - 1 || performance.now() - since < SLICE_MS) continue;
    await nextTask();
    signal?.throwIfAborted();
    since = performance.now();
  }
}
