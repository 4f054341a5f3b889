import type { Plugin } from "@tsad/core";
import { MiniBatchKMeans } from "./clusters/mini-batch-k-means.js";
import { GMM } from "./gaussian/gmm.js";
import { PCA } from "./gaussian/pca.js";
import { SparseStructureLearning } from "./gaussian/sparse-structure-learning.js";
import { ECOD } from "./histograms/ecod.js";
import { HBOS } from "./histograms/hbos.js";
import { LODA } from "./histograms/loda.js";
import { IsolationForest } from "./isolation-forest.js";
import { MatrixProfile } from "./matrix-profile/matrix-profile.js";
import { FastABOD } from "./neighbours/fast-abod.js";
import { KDE } from "./neighbours/kde.js";
import { KNN } from "./neighbours/knn.js";
import { LOF } from "./neighbours/lof.js";
import { OneTimeSampling } from "./neighbours/one-time-sampling.js";
import { SeasonalHybridESD } from "./seasonal/seasonal-hybrid-esd.js";
import { Refit } from "./series/refit.js";
import { Windowed } from "./series/windowed.js";

export const batchPlugin: Plugin = [
  ...[LOF, KNN, FastABOD, OneTimeSampling, KDE, MiniBatchKMeans, IsolationForest],
  ...[PCA, GMM, SparseStructureLearning, HBOS, LODA, ECOD],
  ...[SeasonalHybridESD, MatrixProfile, Windowed, Refit],
];
