import type { RunControl } from "@tsad/kafka";
import { say } from "./terminal/say.js";

/** For a job with no end. The first interrupt asks it to finish, and a second ends the process. */
export function untilInterrupted<Result>(
  work: (control: RunControl) => Promise<Result>,
  reset?: boolean,
): Promise<Result> {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  return work({ signal: stop.signal, reset, notice: (message) => say(`${new Date().toISOString()} ${message}`) });
}
