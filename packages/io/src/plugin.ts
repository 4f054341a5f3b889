import type { Plugin } from "@tsad/core";
import { FileSource } from "./file-source.js";
import { Alertmanager } from "./prometheus/alertmanager-sink.js";
import { Prometheus } from "./prometheus/prometheus-source.js";
import { RemoteWrite } from "./prometheus/remote-write-sink.js";
import { FileSink } from "./sinks/file-sink.js";
import { InfluxDB } from "./sinks/influx-sink.js";
import { Slack } from "./sinks/slack-sink.js";
import { Webhook } from "./sinks/webhook-sink.js";
import { SqlSink } from "./sql/sql-sink.js";
import { SqlSource } from "./sql/sql-source.js";

export const ioPlugin: Plugin = [
  FileSource,
  Prometheus,
  SqlSource,
  FileSink,
  InfluxDB,
  Webhook,
  Alertmanager,
  Slack,
  RemoteWrite,
  SqlSink,
];
