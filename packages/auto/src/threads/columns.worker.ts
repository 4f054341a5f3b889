import { parentPort } from "node:worker_threads";
import { limitThreads } from "@tsad/kernels";
import { FIT_COLUMN, JUDGE_SHAPES } from "./fits.js";
import { ANSWERED, FREE, type Order, TAKEN, type Task } from "./helpers.node.js";

const TASKS: Task<never, unknown>[] = [FIT_COLUMN, JUDGE_SHAPES];

limitThreads(1);
parentPort?.on("message", ({ name, inputs, claims, answers }: Order) => {
  const task = TASKS.find((each) => each.name === name) as Task<unknown, unknown>;
  for (const [index, input] of inputs) {
    if (Atomics.compareExchange(claims, index, FREE, TAKEN) !== FREE) continue;
    try {
      answers.postMessage({ index, output: task.run(input) });
    } catch {
      // With no answer, the caller runs the task itself and meets the error there.
    }
    Atomics.store(claims, index, ANSWERED);
    Atomics.notify(claims, index);
  }
});
