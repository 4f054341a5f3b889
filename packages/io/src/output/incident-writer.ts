import type { Cell, Incident, Writer } from "@tsad/core";
import type { Output } from "./output.js";
import { recordsFrom, type TableWriter } from "./output-table.js";

const FIELDS = [
  "id",
  "status",
  "change",
  "start",
  "end",
  "severity",
  "reason",
  "labels",
  "seriesCount",
  "series",
  "explanation",
] as const;
const ROWS_PER_WRITE = 1000;

/** A file gets each incident once, as it stood at the end. A pipe gets each message as it comes. */
export function incidentWriter(table: TableWriter, output: Output, isPipe: boolean): Writer {
  const latest = new Map<string, Incident>();
  const cellOf = (value: unknown): Cell =>
    (value instanceof Object && !table.nests ? JSON.stringify(value) : value) as Cell;
  const write = (incidents: readonly Incident[]): Promise<void> => {
    const rows = incidents.map((incident) => FIELDS.map((field) => cellOf(incident[field])));
    return table.write({ records: recordsFrom(FIELDS, rows), added: [] });
  };
  return {
    async write({ incidents = [], revised = [] }) {
      if (isPipe) await write(incidents);
      else for (const incident of [...incidents, ...revised]) latest.set(incident.id, incident);
    },
    flush: isPipe ? () => {} : undefined,
    async close() {
      const all = [...latest.values()];
      for (let start = 0; start === 0 || start < all.length; start += ROWS_PER_WRITE)
        await write(all.slice(start, start + ROWS_PER_WRITE));
      await table.finish?.();
      output.close();
    },
    abort: output.abort,
  };
}
