import { InputError, isRecord, preview } from "@tsad/core";
import type { PointBlock } from "./messages.js";

export interface TimedPoint {
  id: number;
  /** In milliseconds. Defaults to the id. */
  time?: number;
  values: ArrayLike<number>;
}

/** Single points or, much faster, blocks of them, such as those of a feed of @tsad/io. */
export type PointSource = Iterable<TimedPoint | PointBlock> | AsyncIterable<TimedPoint | PointBlock>;

const GATHERED = 4096;

/** Points of one width as a block. */
export function toBlock(points: readonly TimedPoint[]): PointBlock {
  const width = points[0]?.values?.length ?? 0;
  const values = new Float64Array(points.length * width);
  for (const [row, point] of points.entries()) {
    if (typeof point.id !== "number" || point.values?.length !== width) {
      throw new InputError(
        `Point ${preview(point.id)} must have a numeric id and ${width} values, but has ${point.values?.length ?? "none"}.`,
      );
    }
    for (let j = 0; j < width; j++) values[row * width + j] = point.values[j] ?? Number.NaN;
  }
  const times = Float64Array.from(points, ({ id, time = id }) => time);
  return { ids: Float64Array.from(points, ({ id }) => id), data: { rows: points.length, width, values, times } };
}

export async function* blocksOf(source: PointSource): AsyncGenerator<PointBlock> {
  if (Symbol.asyncIterator in source) {
    for await (const item of source) yield "data" in item ? item : toBlock([item]);
    return;
  }
  let gathered: TimedPoint[] = [];
  for (const item of source) {
    if (!("data" in item) && gathered.push(item) < GATHERED) continue;
    if (gathered.length > 0) yield toBlock(gathered);
    gathered = [];
    if ("data" in item) yield item;
  }
  if (gathered.length > 0) yield toBlock(gathered);
}

/** A plain decimal number; NaN for any other text. */
export function parseNumber(text: unknown): number {
  if (typeof text === "number") return text;
  const value = typeof text === "string" ? Number(text) : Number.NaN;
  return Number.isFinite(value) &&
    (value !== 0 || (text as string).trim() !== "") &&
    !/^\s*0[box]/i.test(text as string)
    ? value
    : Number.NaN;
}

/** PROUD's message on Kafka: `{"id": "7", "timestamp": "1612345678901", "value": [0.04, 84.87]}`, with text or numbers. */
export function parseJsonPoint(text: string): TimedPoint {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new InputError(`${preview(text)} is not JSON.`);
  }
  const { id, timestamp = id, value } = isRecord(json) ? json : ({} as Record<string, unknown>);
  const point = {
    id: parseNumber(id),
    time: parseNumber(timestamp),
    values: Array.isArray(value) ? value.map(parseNumber) : [],
  };
  if (point.values.length > 0 && [point.id, point.time, ...point.values].every(Number.isFinite)) return point;
  throw new InputError(
    `${preview(text)} is not a point. It needs a numeric id and timestamp, and a list of numbers as value.`,
  );
}
