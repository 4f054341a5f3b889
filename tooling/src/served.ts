import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { LAUNCHER } from "./paths.js";

export interface Served {
  url: string;
  rpcPort?: number;
  process: ChildProcess;
  /** Gives the exit status. */
  stop(signal?: NodeJS.Signals): Promise<number | null>;
}

/** Starts `tsad serve` on a free loopback port, and waits until it is ready. `command` is what runs tsad. */
export async function startServed(
  args: string[],
  env: NodeJS.ProcessEnv = {},
  command: string[] = [process.execPath, LAUNCHER, "serve"],
): Promise<Served> {
  const child = spawn(command[0], [...command.slice(1), "--port", "0", ...args], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  const stop = async (signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> => {
    child.kill(signal);
    return (await exited)[0];
  };
  for await (const line of createInterface({ input: child.stdout })) {
    const { msg, url, rpcPort } = JSON.parse(line);
    if (msg !== "ready") continue;
    setImmediate(() => child.stdout.resume());
    return { url, rpcPort, process: child, stop };
  }
  throw new Error("tsad serve ended before it was ready.");
}
