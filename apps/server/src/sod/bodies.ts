// SOD's request bodies.
import { createMatrix, parseTime, preview, Type } from "@tsad/core";
import { Refusal } from "../refusal.js";
import { inSlices, type Sliced } from "../slices.js";
import type { TimedRows } from "./entity.js";

export interface Item {
  vector: number[];
  extra?: unknown;
  createdAt?: string | null;
}

export interface Batch {
  entity: string;
  data?: Item[] | null;
}

const LONGEST_NAME = 256;
const MOST_VALUES = 4096;
const MOST_EXTRA_BYTES = 65_536;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/i;
/** What Go writes for a time that is not set. */
export const NO_TIME = "0001-01-01T00:00:00Z";

export const itemSchema = Type.Object({
  vector: Type.Array(Type.Number(), { minItems: 1, maxItems: MOST_VALUES }),
  extra: Type.Optional(Type.Unknown({ description: "Any JSON. It comes back in replies and alerts." })),
  createdAt: Type.Optional(
    Type.Unsafe({ type: "string", nullable: true, description: "RFC 3339. Defaults to the time of arrival." }),
  ),
});

export const batchSchema = Type.Object(
  {
    entity: Type.String({ minLength: 1, maxLength: LONGEST_NAME }),
    data: Type.Optional(Type.Unsafe({ type: "array", nullable: true, items: itemSchema })),
  },
  { examples: [{ entity: "weather", data: [20, 21, 19, 22].map((value) => ({ vector: [value] })) }] },
);

function timeOf({ createdAt }: Item, index: number, now: number): number {
  if (createdAt === undefined || createdAt === null || createdAt === NO_TIME) return now;
  const time = RFC_3339.test(createdAt) ? parseTime(createdAt, "ymd") : Number.NaN;
  if (Number.isNaN(time))
    throw new Refusal(400, `invalid value data.${index}.createdAt: ${preview(createdAt)} is not an RFC 3339 time`);
  return time;
}

function checkExtra({ extra }: Item, index: number): void {
  let size = Infinity;
  try {
    size = JSON.stringify(extra)?.length ?? 0;
  } catch {
    // Nested too deeply to be written again, which counts as too large.
  }
  if (size > MOST_EXTRA_BYTES)
    throw new Refusal(413, `data.${index}.extra is larger than the limit of ${MOST_EXTRA_BYTES} characters`);
}

/** Checks what the schema cannot, and gives the items' times. `items` have passed the schema, and are at least one. */
export function* readTimes(items: readonly Item[], now: number = Date.now()): Sliced<Float64Array> {
  const width = items[0].vector.length;
  const times = new Float64Array(items.length);
  yield* inSlices(items.length, (start, end) => {
    for (let index = start; index < end; index++) {
      const item = items[index];
      if (item.vector.length !== width)
        throw new Refusal(400, `data.${index}.vector has ${item.vector.length} values, but the first has ${width}`);
      checkExtra(item, index);
      times[index] = timeOf(item, index, now);
    }
  });
  return times;
}

/** The items at `indices`, as rows. */
export function toRows(items: readonly Item[], times: Float64Array, indices: readonly number[]): TimedRows {
  const width = items[0].vector.length;
  const rows = createMatrix(indices.length, width);
  for (const [row, index] of indices.entries()) rows.values.set(items[index].vector, row * width);
  return { ...rows, times: Float64Array.from(indices, (index) => times[index]) };
}
