// Drafts of output files must not outlive the process, however it ends.
const ENDING_SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;
const removers = new Set<() => void>();

function removeAll(): void {
  for (const remove of removers) remove();
}

/** Whoever else listens decides what the signal means. If nobody does, it takes its usual course. */
function onSignal(signal: NodeJS.Signals): void {
  if (process.listenerCount(signal) > 1) return;
  removeAll();
  process.kill(process.pid, signal);
}

/** Calls `remove` if the process ends first. Gives a function that calls that off, which `remove` must call too. */
export function removeOnExit(remove: () => void): () => void {
  if (removers.size === 0) {
    process.on("exit", removeAll);
    // In front, because a listener that is called once is gone by the time that later ones count them.
    for (const signal of ENDING_SIGNALS) process.prependListener(signal, onSignal);
  }
  removers.add(remove);
  return () => {
    removers.delete(remove);
    if (removers.size > 0) return;
    process.off("exit", removeAll);
    for (const signal of ENDING_SIGNALS) process.off(signal, onSignal);
  };
}
