import { createMatrix, InputError } from "@tsad/core";
import { createMetric, type MetricOptions } from "@tsad/kernels";
import { type DynamicIndex, ScanIndex } from "../neighbours/dynamic-index.js";
import { KD_NORMS, KdIndex } from "../neighbours/kd-index.js";

/** A stream has no training rows from which to estimate a metric. */
export function checkStreamMetric({ metric, metricParams }: MetricOptions): string | undefined {
  const estimated = metric === "seuclidean" || metric === "mahalanobis";
  return estimated && !metricParams?.V && !metricParams?.VI ? `${metric} needs metricParams.V in a stream.` : undefined;
}

/** Rows under a metric: a k-d tree where the metric is a norm of mapped rows, else a scan. */
export class RowSpace {
  readonly index: DynamicIndex<Float64Array>;
  /** The point under which a row is indexed. */
  readonly embed: (row: Float64Array) => Float64Array;
  /** Whether a further coordinate of 0 in all rows leaves their distances as they are. */
  readonly canWiden: boolean;
  readonly #width: number;

  /** Some metrics measure from `origin`, a first row, to keep their precision. */
  constructor(
    options: MetricOptions,
    readonly origin: Float64Array,
  ) {
    const { form, distance } = createMetric(options, createMatrix(1, origin.length, origin));
    const norm = KD_NORMS.find((name) => name === form?.norm);
    const map = norm && form?.embed;
    this.embed = map ? (row) => map(createMatrix(1, row.length, row)).values : (row) => row;
    this.canWiden = form ? !form.embed && !form.finish : typeof options.metric !== "string";
    this.#width = this.embed(origin).length;
    this.index = norm
      ? new KdIndex(this.#width, norm, form?.finish)
      : new ScanIndex(checked(distance), (point) => point.slice());
  }

  /** The points in the order of their sites. */
  save(): Float64Array {
    const sites = this.index.sites().sort();
    const values = new Float64Array(sites.length * this.#width);
    for (let i = 0; i < sites.length; i++) values.set(this.index.pointAt(sites[i]), i * this.#width);
    return values;
  }

  load(values: Float64Array, sites: Int32Array): void {
    const width = this.#width;
    if (this.index instanceof KdIndex) this.index.load(values, sites);
    else for (const [i, site] of sites.entries()) this.index.add(site, values.subarray(i * width, (i + 1) * width));
  }
}

function checked(distance: (a: Float64Array, b: Float64Array) => number): typeof distance {
  return (a, b) => {
    const result = distance(a, b);
    if (result >= 0 && result < Infinity) return result;
    throw new InputError(`The distance between two rows is ${result}. It must be finite and not negative.`);
  };
}
