export { jobsOption, threadCount } from "./runtime/pool.js";
export * from "./runtime/workspace.js";
