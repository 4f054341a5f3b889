// Options and small helpers that several detectors share.
import { createMatrix, InputError, type Matrix, TailThreshold, type Threshold, Type } from "@tsad/core";

export function toleranceOption(initial: number, description: string): Type.TNumber {
  return Type.Number({ default: initial, minimum: 0, description });
}

export const noveltyOption: Type.TOptional<Type.TBoolean> = Type.Optional(
  Type.Boolean({
    description:
      "Changes nothing. The originals need it to score new rows; here training rows and new rows can always both be scored.",
  }),
);

/** For scores that level off in their tail, where the usual risk would put the cutoff above every outlier. */
export const shortTailThreshold = (): Threshold => TailThreshold({ risk: 0.005 });

export const tableSchema = Type.Array(Type.Array(Type.Number()));

/** An option's table, which must have this shape. */
export function givenTable(name: string, table: readonly number[][], rows: number, width: number): Matrix {
  if (table.length !== rows || table.some((row) => row.length !== width)) {
    throw new InputError(`${name} must have ${rows} rows of ${width} values.`);
  }
  return createMatrix(rows, width, Float64Array.from(table.flat()));
}

/** A copy that a model can keep, with no names or times. */
export function ownCopy({ rows, width, values }: Matrix): Matrix {
  return { rows, width, values: values.slice() };
}

/** Lowers a count that the rows cannot supply, and says so. */
export function lowered(
  name: string,
  wanted: number,
  usable: number,
  rows: number,
  notice: (message: string) => void,
): number {
  if (usable < wanted) notice(`${name} is ${wanted}, but there are only ${rows} rows. Using ${usable}.`);
  return Math.min(wanted, usable);
}
