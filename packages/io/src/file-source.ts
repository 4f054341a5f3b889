import { definePart, type Source, Type } from "@tsad/core";
import { nameOf } from "./bytes/open-bytes.js";
import { openFeed } from "./open-feed.js";
import { readOptions } from "./read-options.js";

export const FileSource = definePart({
  type: "File",
  kind: "source",
  description: "Reads CSV, JSON Lines, JSON, a Prometheus reply, Parquet, Arrow or xlsx, with or without gzip.",
  options: Type.Object({
    path: Type.String({ minLength: 1, description: 'The file, or "-" for standard input.' }),
    ...readOptions.properties,
  }),
  create: ({ path, ...options }): Source => ({
    name: nameOf(path),
    live: path === "-",
    open: (context) => openFeed(path, options, context),
  }),
});
