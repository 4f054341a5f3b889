import type { Plugin } from "@tsad/core";
import { OutlierDenStream } from "./clusters/outlier-den-stream.js";
import { RRCF } from "./forest/rrcf.js";
import { HalfSpaceTrees } from "./grids/half-space-trees.js";
import { RSHash } from "./grids/rs-hash.js";
import { StreamingLODA } from "./grids/streaming-loda.js";
import { XStream } from "./grids/x-stream.js";
import { IncrementalLOF } from "./lof/incremental-lof.js";
import { SparseLOF } from "./lof/sparse-lof.js";
import { ExactStorm } from "./neighbours/exact-storm.js";
import { LoOP } from "./neighbours/loop.js";
import { Normalized } from "./normalized.js";
import { Random } from "./random.js";
import { KNNCAD } from "./series/knn-cad.js";
import { SpectralResidual } from "./series/spectral-residual.js";
import { SPOT } from "./series/spot.js";

export type { MicroCluster } from "./clusters/micro-cluster.js";
export type { DenStreamModel } from "./clusters/outlier-den-stream.js";
export { type ConverterState, type Datum, DatumConverter } from "./datum/converter.js";
export { keyMatcher } from "./datum/rules.js";
export type { HalfSpaceModel } from "./grids/half-space-trees.js";
export type { IncrementalLofModel } from "./lof/incremental-lof.js";
export type { SparseFeatures, SparseLofStore } from "./lof/sparse-lof.js";
export type { SpotModel } from "./series/spot.js";
export {
  ExactStorm,
  HalfSpaceTrees,
  IncrementalLOF,
  KNNCAD,
  LoOP,
  Normalized,
  OutlierDenStream,
  Random,
  RRCF,
  RSHash,
  SPOT,
  SparseLOF,
  SpectralResidual,
  StreamingLODA,
  XStream,
};

export const streamingPlugin: Plugin = [
  ...[KNNCAD, SPOT, SpectralResidual, RRCF, XStream, RSHash, HalfSpaceTrees, StreamingLODA],
  ...[ExactStorm, LoOP, IncrementalLOF, OutlierDenStream, Random, Normalized, SparseLOF],
];
export type { LofNeighbourhood } from "./lof/neighbourhoods.js";
