export { type Service, startService } from "./service.js";
export { DEFAULT_LIMITS, type Limits, type ServiceOptions } from "./settings.js";
