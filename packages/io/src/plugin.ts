import type { Plugin } from "@tsad/core";
import { FileSource } from "./file-source.js";
import { FileSink } from "./sinks/file-sink.js";
import { InfluxDB } from "./sinks/influx-sink.js";
import { Webhook } from "./sinks/webhook-sink.js";

export const ioPlugin: Plugin = [FileSource, FileSink, InfluxDB, Webhook];
