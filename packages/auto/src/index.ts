export * from "./auto.js";
export * from "./auto-stream.js";
export { Baseline, BaselineStream } from "./baseline.js";
export { isSeries } from "./input-kind.js";
export * from "./plugin.js";
