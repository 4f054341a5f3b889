import type { Output } from "./output.js";
import { type TableWriter, toObjects } from "./output-table.js";

export function jsonLinesWriter(output: Output): TableWriter {
  return {
    nests: true,
    write: async (table) =>
      output.write(
        toObjects(table)
          .map((row) => `${JSON.stringify(row)}\n`)
          .join(""),
      ),
  };
}

export function jsonWriter(output: Output): TableWriter {
  let rows = 0;
  return {
    nests: true,
    write: async (table) =>
      output.write(
        toObjects(table)
          .map((row) => `${rows++ === 0 ? "[" : ","}\n${JSON.stringify(row)}`)
          .join(""),
      ),
    finish: async () => output.write(rows === 0 ? "[]\n" : "\n]\n"),
  };
}
