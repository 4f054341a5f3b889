import { type Block, type Blueprint, type Detector, KeyedDetectors, type PipelineOptions, Zone } from "@tsad/core";
import { Refusal } from "../refusal.js";
import { inSlices, inTimeOrder, paced, type Sliced } from "../slices.js";
import { type Storage, StoredPipeline } from "../store/stored-pipeline.js";
import { BUCKETED_VERDICT, keyOf, LATE_VERDICT, type Point, timeOf, verdictAt } from "./points.js";

interface Arrival {
  points: readonly Point[];
  times: Float64Array;
  keys: string[];
  /** The points of each series. */
  byKey: Map<string, number[]>;
}

const NAMES = ["value"];

function* read(points: readonly Point[], zone: Zone): Sliced<Arrival> {
  const now = Date.now();
  const arrival: Arrival = { points, times: new Float64Array(points.length), keys: [], byKey: new Map() };
  const { times, keys, byKey } = arrival;
  yield* inSlices(points.length, (start, end) => {
    for (let index = start; index < end; index++) {
      const key = keyOf(points[index], index);
      keys.push(key);
      times[index] = timeOf(points[index], index, now, zone);
      if (!byKey.get(key)?.push(index)) byKey.set(key, [index]);
    }
  });
  return arrival;
}

function blockOf({ points, times, keys }: Arrival, indices: readonly number[]): Block {
  const values = Float64Array.from(indices, (index) => points[index].value ?? Number.NaN);
  return {
    data: {
      rows: indices.length,
      width: 1,
      names: NAMES,
      values,
      times: Float64Array.from(indices, (index) => times[index]),
    },
    keys: indices.map((index) => keys[index]),
    labelsOf: (row) => points[indices[row]].labels ?? {},
  };
}

/** The series behind POST /series. Each keeps the detector that it started with. */
export class LabelledSeries {
  /** Since this process started. */
  readonly totals = { points: 0, late: 0 };
  readonly stored: StoredPipeline;

  constructor(
    blueprint: Blueprint<Detector>,
    private readonly storage: Storage,
    private readonly options: Pick<PipelineOptions, "stages" | "zone" | "notice" | "isSilenced"> = {},
  ) {
    this.stored = new StoredPipeline("series", new KeyedDetectors(blueprint), storage, options);
  }

  /** Gives each point's verdict as JSON text, once the points and their incidents are on disk. */
  async add(points: readonly Point[]): Promise<string[]> {
    const { commits, limits } = this.storage;
    if (points.length > limits.batchPoints)
      throw new Refusal(413, `a request holds at most ${limits.batchPoints} points`);
    const arrival = await paced(read(points, Zone.of(this.options.zone)));
    const verdicts = new Array<string>(points.length).fill(LATE_VERDICT);
    const taken = await commits.writeInSlices(() => this.#score(arrival, verdicts), points.length);
    this.totals.points += taken;
    this.totals.late += points.length - taken;
    return verdicts;
  }

  *#score(arrival: Arrival, verdicts: string[]): Sliced<number> {
    const order = yield* this.#admit(arrival);
    const isBucketed = this.options.stages?.some(({ regroups }) => regroups);
    yield* this.stored.deliver(order.length, (pipeline, start, end) => {
      const indices = order.slice(start, end);
      const outcome = pipeline.step(blockOf(arrival, indices));
      if (isBucketed) for (const index of indices) verdicts[index] = BUCKETED_VERDICT;
      for (const part of isBucketed ? [] : outcome.series)
        for (const [i, row] of part.rows?.entries() ?? []) verdicts[indices[row]] = verdictAt(part, i);
    });
    return order.length;
  }

  /** The points to score, series by series and in time order. Leaving out late ones makes it safe to send a request again. */
  *#admit({ points, times, byKey }: Arrival): Sliced<number[]> {
    const { series } = this.stored;
    const { entities: most } = this.storage.limits;
    const order: number[] = [];
    let count = series.size;
    for (const [key, indices] of byKey) {
      const known = series.get(key);
      if (!known && ++count > most)
        throw new Refusal(429, `the limit of ${most} series is reached; raise --max-entities`);
      const last = known?.cadence.last ?? Number.NaN;
      for (const index of yield* inTimeOrder(indices, times))
        if (!(times[index] <= last) || points[index].time === undefined) order.push(index);
      yield;
    }
    return order;
  }
}
