import { parentPort } from "node:worker_threads";
import { isInputError, messageOf } from "@tsad/core";
import { hostPartitions } from "./host.js";
import { createPlan } from "./plan.js";
import type { Reply, Request } from "./threads.js";

let host: ReturnType<typeof hostPartitions> | undefined;

function answer({ config, messages = [] }: Request): Reply {
  try {
    if (config !== undefined) host = config ? hostPartitions(createPlan(config)) : undefined;
    return { reports: host?.(messages) ?? [] };
  } catch (error) {
    return { problem: messageOf(error), isInput: isInputError(error) };
  }
}

parentPort?.on("message", (request: Request) => parentPort?.postMessage(answer(request)));
