import { autoPlugin } from "@tsad/auto";
import { batchPlugin } from "@tsad/batch";
import { corePlugin, type Plugin } from "@tsad/core";
import { deepGpuPlugin } from "@tsad/deep-gpu";
import { ioPlugin } from "@tsad/io";
import { kafkaPlugin } from "@tsad/kafka";
import { metricsPlugin } from "@tsad/metrics";
import { proudPlugin } from "@tsad/proud";
import { streamingPlugin } from "@tsad/streaming";
import { svmPlugin } from "@tsad/svm";
import { tunePlugin } from "@tsad/tune";

/** The parts that the command knows without `--plugin`, by package. */
export const BUILT_IN: Record<string, Plugin> = {
  auto: autoPlugin,
  core: corePlugin,
  streaming: streamingPlugin,
  batch: batchPlugin,
  svm: svmPlugin,
  proud: proudPlugin,
  "deep-gpu": deepGpuPlugin,
  metrics: metricsPlugin,
  io: ioPlugin,
  kafka: kafkaPlugin,
  tune: tunePlugin,
};
