export { demoMonitors } from "./monitors/demo.js";
export type { MonitorSpec } from "./monitors/monitor-spec.js";
export { type Service, startService, watchOnce } from "./service.js";
export { DEFAULT_LIMITS, type Limits, type ServiceOptions } from "./settings.js";
