import { setTimeout as sleep } from "node:timers/promises";
import { type Block, InputError, type Labels, type PollRequest } from "@tsad/core";
import { seriesName } from "../formats/prometheus.js";
import { narrowedQuery } from "./labels.js";
import { QueryFailure, type Range, type RangeSeries, rangeQuery, type Server } from "./range-query.js";

/** The API refuses more than 11,000 points a series. */
const MOST_STEPS = 10_000;
/** The number of series is not known before the first page. */
const FIRST_STEPS = 60;
/** About 25 MB of JSON. */
const PAGE_POINTS = 1_000_000;
const MOST_NARROWED = 50;
const PROBE_STEPS = 100;
const RETRIES = 2;
const RETRY_MS = 250;
const LONGEST_RETRY_MS = 60_000;
/** After this many, a server that is merely slow is not asked for less and less. */
const MOST_SPLITS = 8;
const HISTOGRAM_REMEDY = "Query histogram_quantile, histogram_count or histogram_sum of them.";

export const FEATURES: readonly string[] = ["value"];

function toBlock(result: readonly RangeSeries[]): Block {
  const rows = result.reduce((sum, { values = [] }) => sum + values.length, 0);
  const data = { rows, width: 1, names: FEATURES, values: new Float64Array(rows), times: new Float64Array(rows) };
  const keys = new Array<string>(rows);
  const labels = new Map<string, Labels>();
  let row = 0;
  for (const { metric, values = [] } of result) {
    const key = seriesName(metric);
    labels.set(key, metric);
    keys.fill(key, row, row + values.length);
    for (const sample of values) {
      data.times[row] = Math.round(sample[0] * 1000);
      // "+Inf" and "-Inf" become NaN, and so count as missing.
      data.values[row++] = Number(sample[1]);
    }
  }
  return { data, keys, labelsOf: (place) => labels.get(keys[place]) as Labels };
}

/** Reads any stretch of a query in pages that the server accepts, at multiples of the step. */
export class RangeReader {
  #pageSteps = FIRST_STEPS;

  constructor(
    private readonly server: Server,
    private readonly query: string,
    private readonly stepMs: number,
  ) {}

  async *read({ after, until, only, signal }: Omit<PollRequest, "memo">): AsyncGenerator<Block> {
    const { stepMs } = this;
    const query = only && only.length <= MOST_NARROWED ? narrowedQuery(this.query, only) : this.query;
    const range = {
      query,
      stepMs,
      start: (Math.floor(after / stepMs) + 1) * stepMs,
      end: Math.floor(until / stepMs) * stepMs,
    };
    if (only) range.start = await this.#firstSeen(range, only, signal);
    const pages = this.#pages(range, signal);
    // The server works on the next page while the caller works on this one.
    for (let page = await pages.next(); !page.done; ) {
      const next = pages.next();
      next.catch(() => {});
      if (page.value.data.rows > 0) yield page.value;
      page = await next;
    }
  }

  /** Most new series have no past. A coarse look shows that, at a small share of the cost of reading it all. */
  async #firstSeen(range: Range, only: readonly Labels[], signal?: AbortSignal): Promise<number> {
    const coarseMs = Math.ceil((range.end - range.start) / range.stepMs / PROBE_STEPS) * range.stepMs;
    if (coarseMs <= range.stepMs) return range.start;
    const wanted = new Set(only.map(seriesName));
    for await (const { data, keys = [] } of this.#pages({ ...range, stepMs: coarseMs }, signal)) {
      const first = data.times?.reduce(
        (least, time, row) => (wanted.has(keys[row]) ? Math.min(least, time) : least),
        Infinity,
      );
      if (first !== undefined && first < Infinity) return Math.max(range.start, first - coarseMs);
    }
    return range.end - coarseMs;
  }

  async *#pages(range: Range, signal?: AbortSignal): AsyncGenerator<Block> {
    const { stepMs } = range;
    let mostSteps = MOST_STEPS;
    let splits = 0;
    for (let { start } = range; start <= range.end; ) {
      const steps = Math.min(this.#pageSteps, Math.floor((range.end - start) / stepMs) + 1);
      let result: RangeSeries[];
      try {
        result = await this.#fetch({ ...range, start, end: start + (steps - 1) * stepMs }, signal);
      } catch (error) {
        const splitsFurther = error instanceof QueryFailure && error.remedy === "split" && steps > 1;
        if (!splitsFurther || ++splits > MOST_SPLITS) throw error;
        mostSteps = Math.ceil(steps / 4);
        this.#pageSteps = mostSteps;
        continue;
      }
      splits = 0;
      start += steps * stepMs;
      const fitting = result.length > 0 ? Math.ceil(PAGE_POINTS / result.length) : 4 * steps;
      this.#pageSteps = Math.min(mostSteps, fitting);
      yield toBlock(this.#withoutHistograms(result));
    }
  }

  async #fetch(range: Range, signal?: AbortSignal): Promise<RangeSeries[]> {
    for (let tries = 0; ; tries++) {
      try {
        return await rangeQuery(this.server, range, signal);
      } catch (error) {
        if (!(error instanceof QueryFailure) || error.remedy !== "retry" || tries === RETRIES) throw error;
        await sleep(Math.min(LONGEST_RETRY_MS, error.waitMs ?? RETRY_MS * 2 ** tries), undefined, { signal });
      }
    }
  }

  #withoutHistograms(result: RangeSeries[]): RangeSeries[] {
    if (!result.some(({ histograms }) => histograms)) return result;
    const plain = result.filter(({ values }) => values);
    if (plain.length === 0) throw new InputError(`All its samples are native histograms. ${HISTOGRAM_REMEDY}`);
    this.server.notice?.(`Samples that are native histograms are left out. ${HISTOGRAM_REMEDY}`);
    return plain;
  }
}
