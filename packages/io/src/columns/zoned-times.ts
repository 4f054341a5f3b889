import { hasOffset, LocalTimes, Zone } from "@tsad/core";
import type { Cells } from "../cells.js";
import { isClockTime } from "../values/instants.js";
import type { TimeColumn } from "./time-column.js";

export type ZonePlacer = (cells: Cells, times: Float64Array, keys?: readonly string[]) => void;

/** Times with no offset are read as UTC. This moves them to the zone. Unix times are instants already. */
export function zonePlacer({ profiles, unit, dated }: TimeColumn, zone: string): ZonePlacer | undefined {
  if (!dated || (unit && unit !== "serial")) return undefined;
  const localTimes = new LocalTimes(Zone.of(zone));
  const last = profiles[profiles.length - 1];
  return (cells, times, keys) => {
    for (let row = 0; row < times.length; row++) {
      const cell = cells.value(row, last.column);
      const isLocal = cell instanceof Date ? isClockTime(cell) : !hasOffset(last.timeText(String(cell).trim()));
      if (isLocal) times[row] = localTimes.instantOf(times[row], keys?.[row]);
    }
  };
}
