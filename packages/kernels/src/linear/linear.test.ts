import { createMatrix, rowOf, SeededRandom, sum } from "@tsad/core";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { cholesky, multiply, soundCovariance, symmetricEigen, transpose, whitening, withProducts } from "../index.js";

const random = new SeededRandom(1);
const table = (rows, width, cell = () => random.normal()) =>
  createMatrix(
    rows,
    width,
    Float64Array.from({ length: rows * width }, (_, i) => cell(Math.floor(i / width), i % width)),
  );
const product = (a, b) =>
  table(a.rows, b.width, (i, j) => sum(rowOf(a, i).map((value, k) => value * b.values[k * b.width + j])));
const identity = (size) => table(size, size, (i, j) => Number(i === j));
const squaredLengths = (matrix) =>
  Array.from({ length: matrix.rows }, (_, i) => sum(rowOf(matrix, i).map((x) => x * x)));

test.each([
  [1, 1],
  [5, 3],
  [70, 9],
  [333, 18],
])("products of %i × %i equal plain loops", (rows, width) => {
  const [data, matrix, centre] = [table(rows, width), table(width, 5), table(1, width).values];
  const weights = table(rows, 1, () => random.uniform()).values;
  const centred = table(rows, width, (i, j) => data.values[i * width + j] - centre[j]);
  const weighted = table(rows, width, (i, j) => centred.values[i * width + j] * weights[i]);
  const upper = table(width, width, (i, j) => (j >= i ? random.normal() : 0));
  const scatter = product(transpose(centred), weighted).values;
  withProducts(data, (products) => {
    expectClose(products.times(matrix, centre).values, product(centred, matrix).values);
    expectClose(products.scatter(centre, weights).values, scatter);
    expectClose(
      products.squares(centre, weights),
      centre.map((_, j) => scatter[j * width + j]),
    );
    expectClose(
      products.mean(centre, weights),
      product(createMatrix(1, rows, weights), data).values.map((x) => x / sum(weights)),
    );
    expectClose(products.squaredLengths(centre, upper), squaredLengths(product(centred, upper)));
    expectClose(
      products.squaredLengths(centre, centre),
      squaredLengths(table(rows, width, (i, j) => centred.values[i * width + j] * centre[j])),
    );
    const firstAxis = table(width, 1, (i) => Number(i === 0));
    expectClose(
      products.squaredResiduals(centre, firstAxis),
      squaredLengths(centred).map((total, i) => total - centred.values[i * width] ** 2),
    );
  });
});

test.each([
  [1, 4],
  [2, 5],
  [17, 40],
  [20, 3],
])("eigenpairs of size %i and rank up to %i", (size, rank) => {
  const factor = table(size, rank);
  const matrix = product(factor, transpose(factor));
  const { values, vectors } = symmetricEigen(matrix);
  expect([...values]).toEqual([...values].sort((a, b) => b - a));
  expectClose(product(vectors, transpose(vectors)).values, identity(size).values, 1e-12);
  expectClose(
    product(vectors, matrix).values,
    vectors.values.map((x, i) => x * values[Math.floor(i / size)]),
    1e-11,
  );
});

test("whitening turns a covariance into the identity, and a singular one is mended", () => {
  const factor = table(7, 12);
  const covariance = multiply(factor, transpose(factor));
  const white = whitening(covariance);
  expectClose(product(transpose(white), product(covariance, white)).values, identity(7).values);
  const singular = table(3, 3, (i, j) => (i < 2 && j < 2 ? 4 : 0));
  expect(cholesky(singular)).toBeUndefined();
  expect(soundCovariance(singular).ridge).toBe(1e-10);
});
