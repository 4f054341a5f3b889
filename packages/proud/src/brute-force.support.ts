import { SeededRandom } from "@tsad/core";

const euclidean = (a, b) => Math.sqrt(a.reduce((sum, value, j) => sum + (value - b[j]) * (value - b[j]), 0));

/** The definition, word for word. */
export function bruteForce(points, { W, S, R, k }, distance = euclidean) {
  const times = points.map(({ id, time = id }) => time);
  const results = [];
  for (let end = Math.min(...times); end <= Math.max(...times) + Math.max(...[W].flat()); end++) {
    for (const query of [W]
      .flat()
      .flatMap((W) => [S].flat().flatMap((S) => [R].flat().flatMap((R) => [k].flat().map((k) => ({ W, S, R, k })))))) {
      const window = end % query.S === 0 ? points.filter((_, i) => times[i] >= end - query.W && times[i] < end) : [];
      const isOutlier = (point) =>
        window.filter((other) => other !== point && distance(point.values, other.values) <= query.R).length < query.k;
      const ids = window
        .filter(isOutlier)
        .map(({ id }) => id)
        .sort((a, b) => a - b);
      if (window.length > 0) results.push({ end: end + 0, query, count: ids.length, ids });
    }
  }
  return results;
}

/** A drifting stream with bursts and pauses on a lattice, so that many points are equal or exactly R apart. */
export function latticeStream(seed, count = 150) {
  const random = new SeededRandom(seed);
  const pick = (choices) => choices[random.integer(choices.length)];
  const [width, unit, offset, spread] = [
    pick([1, 1, 2, 2, 3, 7]),
    pick([1, 0.1, 0.25]),
    pick([0, 0, -1e6]),
    pick([0.7, 2, 5]),
  ];
  let time = -random.integer(30);
  const points = Array.from({ length: count }, (_, id) => {
    time += random.uniform() < 0.01 ? random.integer(60) : Number(random.uniform() < 0.5);
    const far = random.uniform() < 0.01 ? 1e18 : 0;
    return {
      id,
      time,
      values: Array.from(
        { length: width },
        () => far + offset + unit * Math.round((spread * random.normal()) / width + id / 70),
      ),
    };
  });
  const slide = pick([1, 2, 5]);
  const radii = random
    .shuffle([0, 1, 2, 3, 5])
    .slice(0, 3)
    .map((steps) => steps * unit);
  const ks = random.shuffle([1, 2, 3, 5, 8]).slice(0, 2);
  const spaces = {
    single: { W: slide * pick([1, 4, 12]), S: slide, R: radii[0], k: ks[0] },
    rk: { W: slide * pick([1, 4, 12]), S: slide, R: radii, k: ks },
    rkws: { W: [12 * slide, 6 * slide], S: [2 * slide, 3 * slide], R: radii.slice(1), k: ks },
  };
  return { points, spaces, partitions: pick([1, 2, 3, 5, 16]), treeInit: pick([5, 40, 10_000]) };
}
