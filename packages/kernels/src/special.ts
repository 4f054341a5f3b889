// The three special functions that detectors need. The usual library for them comes as over 200 packages.

/** The logarithm of the gamma function for x > 0, by Stirling's series. */
export function logGamma(x: number): number {
  let [z, product] = [x, 1];
  for (; z < 15; z++) product *= z;
  return (z - 0.5) * Math.log(z) - z + 0.5 * Math.log(2 * Math.PI) + stirlingRest(z) - Math.log(product);
}

function stirlingRest(z: number): number {
  const r = 1 / (z * z);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / z;
}

/** The error function, by a series whose terms are all positive (Abramowitz and Stegun, 7.1.6). */
export function erf(x: number): number {
  if (!(Math.abs(x) < 6)) return Math.sign(x);
  let total = 0;
  for (let term = x, n = 1; Math.abs(term) > 1e-17 * Math.abs(total); term *= (2 * x * x) / (2 * n++ + 1))
    total += term;
  return Math.max(-1, Math.min(1, (2 / Math.sqrt(Math.PI)) * Math.exp(-x * x) * total));
}

/** The continued fraction of the incomplete beta function (Abramowitz and Stegun, 26.5.8), by Lentz's method. */
function betaFraction(x: number, a: number, b: number): number {
  let [value, upper, lower] = [1, 1, 0];
  for (let step = 1; step < 10_000; step++) {
    const m = step >> 1;
    const term = (x * (step & 1 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + step - 1) * (a + step));
    lower = 1 / (1 + term * lower);
    upper = 1 + term / upper;
    value *= upper * lower;
    if (step & 1 && Math.abs(upper * lower - 1) < 1e-14) break;
  }
  return 1 / value;
}

/** The t that Student's distribution exceeds with probability `tail`, which is at most a half. */
export function studentQuantile(tail: number, degrees: number): number {
  if (tail >= 0.5) return 0;
  const a = degrees / 2;
  // For many degrees of freedom the two logarithms of gamma would cancel.
  const logRatio =
    a < 15
      ? logGamma(a + 0.5) - logGamma(a)
      : a * Math.log1p(0.5 / a) - 0.5 + 0.5 * Math.log(a) + stirlingRest(a + 0.5) - stirlingRest(a);
  let t = Math.sqrt(-2 * Math.log(2 * tail));
  for (let round = 0; round < 100; round++) {
    const share = (t * t) / (degrees + t * t);
    // The density times t. Newton's steps are taken on the logarithms of t and of the tail.
    const slope = Math.exp(logRatio - a * Math.log1p((t * t) / degrees)) * Math.sqrt(share / Math.PI);
    const beyond =
      share > 1.5 / (a + 2.5)
        ? (slope * betaFraction(degrees / (degrees + t * t), a, 0.5)) / degrees
        : 0.5 - slope * betaFraction(share, 0.5, a);
    const step = (Math.log(beyond / tail) * beyond) / slope;
    t *= Math.exp(step);
    if (Math.abs(step) < 1e-8) break;
  }
  return t;
}
