export * from "./auto.js";
export * from "./auto-stream.js";
export { Baseline, BaselineStream } from "./baseline.js";
export { detect, detectStream, EventsFound } from "./detect/detect.js";
export type { DetectedEvent, DetectedRow, Detection, DetectOptions, StreamOptions } from "./detect/types.js";
export { type Forecast, type ForecastOptions, type ForecastRow, forecast } from "./forecast/forecast.js";
export { isSeries } from "./input-kind.js";
export * from "./plugin.js";
