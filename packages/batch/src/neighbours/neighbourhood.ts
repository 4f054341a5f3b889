import { countOption, type FitContext, InputError, type Matrix, type Static, type Type } from "@tsad/core";
import { NeighbourIndex, searchOptions } from "@tsad/kernels";
import { lowered, noveltyOption, ownCopy } from "../options.js";

export const neighbourOptions = {
  nNeighbors: countOption(20, 1, 1e6, "How many neighbours to look at: k."),
  ...searchOptions,
  novelty: noveltyOption,
};

export type NeighbourOptions = Static<Type.TObject<typeof neighbourOptions>>;

export const NEIGHBOUR_ALIASES = { k: "nNeighbors", nNeighbours: "nNeighbors" };

export interface Neighbourhood {
  /** The training rows. */
  data: Matrix;
  /** The k in use, which is lower than the option if there were too few rows. */
  nNeighbors: number;
}

export function indexRows(
  type: string,
  given: Matrix,
  options: NeighbourOptions,
  { notice }: FitContext,
  fewest = 1,
): Neighbourhood & { index: NeighbourIndex } {
  const { rows } = given;
  if (rows <= fewest) throw new InputError(`${type} needs at least ${fewest + 1} rows, but has ${rows}.`);
  // With all other rows as neighbours, an outlier would be part of every neighbourhood and stand out from none.
  const usable = options.nNeighbors < rows ? rows : Math.max(fewest, (rows - 1) >> 1);
  const data = ownCopy(given);
  const nNeighbors = lowered("nNeighbors (k)", options.nNeighbors, usable, rows, notice);
  return { data, nNeighbors, index: new NeighbourIndex(data, options) };
}
