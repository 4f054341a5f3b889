import type { ReportMessage, SlideMessage } from "./messages.js";
import { Partition } from "./partition.js";
import type { Plan } from "./plan.js";

/** Runs any partitions whose messages it is given. */
export function hostPartitions(plan: Plan): (messages: SlideMessage[]) => ReportMessage[] {
  const partitions: Partition[] = [];
  return (messages) =>
    messages.flatMap((message) => {
      partitions[message.partition] ??= new Partition(plan);
      return partitions[message.partition].handle(message) ?? [];
    });
}
