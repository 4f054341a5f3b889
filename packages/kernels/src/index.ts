export { jobsOption, threadCount } from "./runtime/pool.js";
export * from "./runtime/workspace.js";
export * from "./series/gaps.js";
export * from "./series/levels.js";
export * from "./series/periods.js";
export * from "./series/profile.js";
