/** The sum of the logarithms of `1 + factor × value`. Multiplies first, since a logarithm costs many products. */
export function sumOfLog1p(values: Float64Array, count: number, factor: number): number {
  let total = 0;
  let product = 1;
  for (let i = 0; i < count; i++) {
    product *= 1 + factor * values[i];
    if (product > 1e150 || product < 1e-150) {
      total += Math.log(product);
      product = 1;
    }
  }
  return total + Math.log(product);
}
