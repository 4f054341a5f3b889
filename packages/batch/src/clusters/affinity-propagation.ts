import { argMax, countOption, type Matrix, median, SeededRandom, type Static, Type } from "@tsad/core";

export const affinityOptions = Type.Object(
  {
    damping: Type.Number({
      default: 0.5,
      minimum: 0.5,
      exclusiveMaximum: 1,
      description: "The share of a message that is kept.",
    }),
    maxIter: countOption(200, 1, 1e6, "The most rounds."),
    convergenceIter: countOption(15, 1, 1e6, "Rounds with the same exemplars that end the search."),
    preference: Type.Optional(
      Type.Number({ description: "Higher gives more clusters. Defaults to the median similarity." }),
    ),
  },
  { default: {}, description: "Settings of the affinity propagation that clusters the columns." },
);

function passMessages(
  similar: Float64Array,
  size: number,
  damping: number,
  responsible: Float64Array,
  available: Float64Array,
): void {
  const support = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    let [best, first, second] = [0, -Infinity, -Infinity];
    for (let k = 0; k < size; k++) {
      const offer = available[i * size + k] + similar[i * size + k];
      if (offer > first) [best, first, second] = [k, offer, first];
      else second = Math.max(second, offer);
    }
    for (let k = 0, cell = i * size; k < size; k++, cell++) {
      responsible[cell] = damping * responsible[cell] + (1 - damping) * (similar[cell] - (k === best ? second : first));
      support[k] += i === k ? responsible[cell] : Math.max(0, responsible[cell]);
    }
  }
  for (let i = 0; i < size; i++) {
    for (let k = 0, cell = i * size; k < size; k++, cell++) {
      const message =
        i === k ? support[k] - responsible[cell] : Math.min(0, support[k] - Math.max(0, responsible[cell]));
      available[cell] = damping * available[cell] + (1 - damping) * message;
    }
  }
}

/**
 * Clusters items by their similarities. Labels count from 0, and are all −1 if no exemplar emerges.
 * @see Frey and Dueck (2007), "Clustering by Passing Messages Between Data Points"
 */
export function affinityPropagation(
  { width: size, values }: Matrix,
  options: Static<typeof affinityOptions>,
): Int32Array {
  const { damping, maxIter, convergenceIter, preference = median(values) } = options;
  if (size === 1) return Int32Array.of(0);
  const random = new SeededRandom();
  // Exact ties would oscillate for ever.
  const similar = values.map((value, cell) => {
    const given = cell % (size + 1) === 0 ? preference : value;
    return given + (Number.EPSILON * given + 1e-300) * random.normal();
  });
  const [responsible, available] = [new Float64Array(size * size), new Float64Array(size * size)];
  const items = [...new Int32Array(size).keys()];
  let exemplars: number[] = [];
  for (let round = 0, steady = 0; round < maxIter && (steady < convergenceIter || exemplars.length === 0); round++) {
    passMessages(similar, size, damping, responsible, available);
    const next = items.filter((k) => responsible[k * size + k] + available[k * size + k] > 0);
    steady = String(next) === String(exemplars) ? steady + 1 : 1;
    exemplars = next;
  }
  if (exemplars.length === 0) return new Int32Array(size).fill(-1);
  const leaderOf = (item: number, among: number[]): number =>
    among.includes(item) ? item : among[argMax(among.map((k) => similar[item * size + k]))];
  const leaders = items.map((item) => leaderOf(item, exemplars));
  const refined = exemplars.map((exemplar) => {
    const members = items.filter((item) => leaders[item] === exemplar);
    return members[argMax(members.map((k) => members.reduce((total, item) => total + similar[item * size + k], 0)))];
  });
  refined.sort((a, b) => a - b);
  return Int32Array.from(items, (item) => refined.indexOf(leaderOf(item, refined)));
}
