// How a feed's blocks become the pipeline's steps.
import type { Block, Feed } from "./contracts.js";

/** A series' turn costs about as much as ten cheap rows, mostly in fetching its detector from memory. */
const ROWS_PER_TURN = 64;
const MOST_GATHERED_VALUES = 1_000_000;
const IDLE_MS = 1000;

/** For a feed that is not live: joins blocks until each of the `keyCount` series has enough rows for a turn. */
export async function* gathered(blocks: Feed["blocks"], keyCount: () => number): AsyncGenerator<Block[]> {
  let step: Block[] = [];
  let rows = 0;
  for await (const block of blocks) {
    step.push(block);
    rows += block.data.rows;
    if (rows < ROWS_PER_TURN * keyCount() && rows * block.data.width < MOST_GATHERED_VALUES) continue;
    yield step;
    step = [];
    rows = 0;
  }
  if (step.length > 0) yield step;
}

/** For a live feed: each block as it comes, and nothing for each second in which none does. */
export async function* withIdleTurns(blocks: AsyncGenerator<Block>): AsyncGenerator<Block | undefined> {
  let wake: (() => void) | undefined;
  const timer = setInterval(() => wake?.(), IDLE_MS);
  try {
    for (;;) {
      let settled = false;
      const next = blocks.next();
      const settle = (): void => {
        settled = true;
        wake?.();
      };
      next.then(settle, settle);
      while (!settled) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        if (!settled) yield undefined;
      }
      const { done, value } = await next;
      if (done) return;
      yield value;
    }
  } finally {
    clearInterval(timer);
    // Not awaited: a read may still be waiting.
    blocks.return(undefined).catch(() => {});
  }
}
