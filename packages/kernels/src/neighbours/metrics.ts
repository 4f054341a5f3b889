import {
  type Blueprint,
  columnOf,
  createMatrix,
  InputError,
  type Matrix,
  mean,
  nested,
  rowOf,
  type Static,
  suggest,
  Type,
  variance,
} from "@tsad/core";
import { cholesky, soundCovariance } from "../linear/factors.js";
import { withProducts } from "../linear/products.js";
import { BINARY_DISTANCES, brayCurtis, jensenShannon, normDistance } from "./formulas.js";
import type { Distance, Metric, NormForm } from "./metric.js";

const numbers = Type.Array(Type.Number());
const parameters = Type.Object(
  {
    p: Type.Optional(Type.Number({ exclusiveMinimum: 0, description: "Takes the place of the option p." })),
    w: Type.Optional(Type.Array(Type.Number({ minimum: 0 }), { description: "A weight per column, for minkowski." })),
    V: Type.Optional(
      Type.Union([numbers, Type.Array(numbers)], {
        description: "Variances for seuclidean, or the covariance for mahalanobis.",
      }),
    ),
    VI: Type.Optional(Type.Array(numbers, { description: "The inverse covariance, for mahalanobis." })),
  },
  { description: "What the metric needs besides. Variances and covariances default to those of the training rows." },
);

type Settings = Static<typeof parameters> & { p: number };

function fromForm(form: NormForm): Metric {
  const { embed, finish = (distance: number): number => distance, p = 2 } = form;
  const between = normDistance(form);
  const place = (row: Float64Array): Float64Array => (embed ? embed(createMatrix(1, row.length, row)).values : row);
  return { form, triangle: !form.finish && p >= 1, distance: (a, b) => finish(between(place(a), place(b))) };
}

function mapRows(width: number, place: (row: Float64Array, out: Float64Array) => void): (data: Matrix) => Matrix {
  return (data) => {
    const result = createMatrix(data.rows, width);
    for (let i = 0; i < data.rows; i++) place(rowOf(data, i), rowOf(result, i));
    return result;
  };
}

function sized(name: string, given: readonly (number | number[])[], size: number): Float64Array {
  const values = Float64Array.from(given.flat());
  if (values.length === size) return values;
  throw new InputError(`metricParams.${name} has ${values.length} values, but these columns need ${size}.`);
}

function minkowski(p: number, data: Matrix, scales?: Float64Array): Metric {
  const origin = rowOf(data, 0).slice();
  const embed =
    scales &&
    mapRows(data.width, (row, out) => {
      for (let j = 0; j < row.length; j++) out[j] = (row[j] - origin[j]) * scales[j];
    });
  return fromForm({ norm: p === 1 ? "manhattan" : p === 2 ? "euclidean" : "minkowski", p, embed });
}

/** On unit rows, 1 − cosine is half the squared distance. A zero row gets an axis of its own, square to all others. */
function angular(width: number, centred: boolean): Metric {
  const embed = mapRows(width + 1, (row, out) => {
    const centre = centred ? mean(row) : 0;
    let squares = 0;
    for (const value of row) squares += (value - centre) ** 2;
    if (squares === 0) out[width] = 1;
    else for (let j = 0; j < width; j++) out[j] = (row[j] - centre) / Math.sqrt(squares);
  });
  return fromForm({ norm: "euclidean", embed, finish: (chord) => (chord * chord) / 2 });
}

function haversine({ width }: Matrix): Metric {
  if (width !== 2) throw new InputError(`haversine needs 2 columns, latitude and longitude in radians, not ${width}.`);
  const embed = mapRows(3, ([latitude, longitude], out) =>
    out.set([Math.cos(latitude) * Math.cos(longitude), Math.cos(latitude) * Math.sin(longitude), Math.sin(latitude)]),
  );
  return fromForm({ norm: "euclidean", embed, finish: (chord) => 2 * Math.asin(Math.min(1, chord / 2)) });
}

function mahalanobis(data: Matrix, { V, VI }: Settings): Metric {
  const { rows, width } = data;
  const centre = withProducts(data, (table) => table.mean(rowOf(data, 0)));
  const covariance = (): Float64Array =>
    V
      ? sized("V", V, width * width)
      : withProducts(data, (table) => table.scatter(centre)).values.map((value) => value / Math.max(1, rows - 1));
  const factor = VI
    ? cholesky(createMatrix(width, width, sized("VI", VI, width * width)))
    : soundCovariance(createMatrix(width, width, covariance())).whitening;
  if (!factor) throw new InputError("metricParams.VI is not positive definite. Leave it out to have it estimated.");
  return fromForm({ norm: "euclidean", embed: (other) => withProducts(other, (table) => table.times(factor, centre)) });
}

function standardised(data: Matrix, { V }: Settings): Metric {
  const variances = V ? sized("V", V, data.width) : rowOf(data, 0).map((_, j) => variance(columnOf(data, j), 1));
  return minkowski(
    2,
    data,
    variances.map((value) => (value > 0 ? value ** -0.5 : 1)),
  );
}

const weighted = (data: Matrix, { p, w }: Settings): Metric =>
  minkowski(p, data, w && sized("w", w, data.width).map((weight) => weight ** (1 / p)));
const euclidean = (data: Matrix, settings: Settings): Metric => weighted(data, { ...settings, p: 2 });
const manhattan = (data: Matrix, settings: Settings): Metric => weighted(data, { ...settings, p: 1 });
const chebyshev = (): Metric => fromForm({ norm: "chebyshev" });

const METRICS: Record<string, (data: Matrix, settings: Settings) => Metric> = {
  ...{ minkowski: weighted, p: weighted, euclidean, l2: euclidean, nan_euclidean: euclidean },
  ...{ manhattan, cityblock: manhattan, l1: manhattan, chebyshev, infinity: chebyshev },
  ...{ seuclidean: standardised, mahalanobis, haversine },
  wminkowski: (data, { p, w }) => minkowski(p, data, w && sized("w", w, data.width)),
  sqeuclidean: () => fromForm({ norm: "euclidean", finish: (distance) => distance * distance }),
  cosine: ({ width }) => angular(width, false),
  correlation: ({ width }) => angular(width, true),
  canberra: () => fromForm({ norm: "canberra" }),
  hamming: ({ width }) => fromForm({ norm: "hamming", finish: (count) => count / width }),
  braycurtis: () => ({ distance: brayCurtis }),
  jensenshannon: () => ({ distance: jensenShannon, triangle: true }),
  ...Object.fromEntries(Object.entries(BINARY_DISTANCES).map(([name, distance]) => [name, () => ({ distance })])),
};

/** The options by which a detector takes a metric. Spread them into its own. */
export const metricOptions = {
  metric: Type.Union(
    [
      Type.Enum(Object.keys(METRICS)),
      nested<Distance>("distance", { description: "A custom distance.", declaredBy: "defineDistance" }),
    ],
    { default: "minkowski", description: "The distance between rows, named as in scipy, or a custom one." },
  ) as unknown as Type.TUnsafe<string | Blueprint<Distance>>,
  p: Type.Number({
    default: 2,
    exclusiveMinimum: 0,
    description: "The power of the minkowski metric; 2 is Euclidean.",
  }),
  metricParams: Type.Optional(parameters),
};

export type MetricOptions = Static<Type.TObject<typeof metricOptions>>;

/** The metric that the options name. Some take their scales from the training rows. */
export function createMetric(
  { metric = "minkowski", p = 2, metricParams }: Partial<MetricOptions>,
  training: Matrix,
): Metric {
  if (typeof metric !== "string") {
    const distance = metric.build();
    return { distance, triangle: distance.triangle };
  }
  if (!Object.hasOwn(METRICS, metric))
    throw new InputError(`Unknown metric "${metric}".${suggest(metric, Object.keys(METRICS))}`);
  return METRICS[metric](training, { p, ...metricParams });
}
