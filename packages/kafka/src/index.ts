import type { Plugin } from "@tsad/core";
import { KafkaSink } from "./sink.js";
import { KafkaSource } from "./source.js";

export { type ProudJob, runProudWorker } from "./proud/run-proud.js";
export type { RunControl } from "./run-stages.js";
export { isKafka, runWorker, type WorkerJob } from "./run-worker.js";
export { KafkaSink, KafkaSource };

export const kafkaPlugin: Plugin = [KafkaSource, KafkaSink];
