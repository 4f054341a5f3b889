export * from "./auto.js";
export * from "./auto-stream.js";
export * from "./plugin.js";
