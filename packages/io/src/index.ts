export { asUtf8 } from "./bytes/encoding.js";
export { type Input, openBytes } from "./bytes/open-bytes.js";
export { inFile } from "./file-errors.js";
export { FileSource } from "./file-source.js";
export { readJsonFile } from "./json-file.js";

export { openFeed } from "./open-feed.js";
export { csvCell } from "./output/csv-writer.js";
export { type Output, openOutput, writeFileAtomic } from "./output/output.js";
export { ioPlugin } from "./plugin.js";
export { type ReadOptions, readOptions } from "./read-options.js";
export { readRules } from "./read-rules.js";
export { type Dataset, readDataset, readTable, type Table } from "./read-whole.js";
export { FileSink } from "./sinks/file-sink.js";
export { type Delivery, deliver, type Endpoint, type Failure, postOnce, urlProblem } from "./sinks/http.js";
export { InfluxDB, type InfluxSinkInstance, type PointWriter } from "./sinks/influx-sink.js";
export type { InfluxPoint } from "./sinks/line-protocol.js";
export { Webhook } from "./sinks/webhook-sink.js";
