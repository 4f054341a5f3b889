import { LOF } from "@tsad/batch";
import { Chain, fitAndScore, fromSpec, toSpec, withOption } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { expect, test } from "vitest";
import { settingValue } from "../flags.js";
import { registry } from "./originals.support.js";

const SEARCH =
  "algorithm=auto contamination=0.1 leaf_size=30 metric=minkowski novelty=False n_jobs=1 n_neighbors=20 p=2 metric_params=None";
const SVM = "kernel=rbf degree=3 coef0=0.0 tol=0.001 nu=0.5 shrinking=True cache_size=200 verbose=False max_iter=-1";

/** Each class of another library, with every argument of its documented signature. */
const SIGNATURES = [
  "KNNDetector window_len=10 init_len=150 k_neighbor=3",
  "SpotDetector prob=0.0001 back_mean_len=20 num_threshold_up=20 num_threshold_down=20 deviance_ratio=0.01 global_memory=True window_len=200",
  "SpotDetector prob=0.0001 window_len=10 init_len=150",
  "RrcfDetector window_len=50 num_trees=10 tree_size=12",
  "RrcfDetector window_len=10 num_trees=40 tree_size=256",
  "SRDetector window_len=100 extend_len=5 ahead_len=10 mag_num=5",
  "SRDetector window_len=50 extend_len=5 ahead_len=10 mag_num=5",
  "ZScoreDetector window_len=50 is_global=False",
  "xStreamDetector n_components=8 n_chains=8 depth=8 window_len=25",
  "RShashDetector window_len=50 decay=0.015 components_num=10 hash_num=10",
  "RShashDetector init_len=150 decay=0.015 components_num=100 hash_num=10",
  "HSTreeDetector window_len=100 tree_height=10 tree_num=20",
  "LodaDetector window_len=50 random_cuts_num=10",
  "xStreamDetector n_components=50 n_chains=50 depth=25 window_len=25",
  "HSTreeDetector tree_height=10 tree_num=100",
  "LodaDetector random_cuts_num=100",
  "KNNDetector k_neighbor=5",
  "ZScoreDetector",
  "RandomDetector",
  "KNNCAD probationary_period=100",
  "xStream num_components=100 n_chains=100 depth=25 window_size=25",
  "ExactStorm window_size=10000 max_radius=0.1",
  "LocalOutlierProbability initial_X=[[0],[1],[2],[3],[4],[5],[6],[7],[8],[9],[10],[11]] num_neighbors=10 extent=3",
  "ILOF n_neighbors=10 verbose=True distance_func=None",
  "HalfSpaceTrees seed=42",
  "OutlierDenStream lamb=0.03 epsilon=auto beta=0.03 mu=auto tp=12",
  "OutlierDenStream lamb=0.03 epsilon=1 minPts=1 beta=1 mu=1 numberInitialSamples=None startingBuffer=None tp=60 radiusFactor=1",
  "LODA n_estimators=1000 bins=auto q=0.05 random_state=None n_jobs=None verbose=0",
  `FastABOD ${SEARCH}`,
  `LOF ${SEARCH}`,
  `KNN aggregate=False ${SEARCH}`,
  "MiniBatchKMeans batch_size=100 contamination=0.1 init=k-means++ init_size=None max_iter=100 max_no_improvement=10 n_clusters=8 n_init=3 random_state=None reassignment_ratio=0.01 tol=0.0",
  "OneTimeSampling contamination=0.1 metric=euclidean novelty=False n_subsamples=20 random_state=None metric_params=None",
  "IForest bootstrap=False contamination=0.1 max_features=1.0 max_samples=auto n_estimators=100 n_jobs=1 random_state=None",
  "PCA contamination=0.1 iterated_power=auto n_components=None random_state=None svd_solver=auto tol=0.0 whiten=False",
  "GMM contamination=0.1 covariance_type=full init_params=kmeans max_iter=100 means_init=None n_components=1 n_init=1 precisions_init=None random_state=None reg_covar=1e-06 tol=0.001 warm_start=False weights_init=None",
  "HBOS bins=auto contamination=0.1 novelty=False",
  "KDE algorithm=auto atol=0.0 bandwidth=1.0 breadth_first=True contamination=0.1 kernel=gaussian leaf_size=40 metric=euclidean rtol=0.0 metric_params=None",
  "SparseStructureLearning alpha=0.01 assume_centered=False contamination=0.1 enet_tol=0.0001 max_iter=100 mode=cd tol=0.0001 apcluster_params=None",
  `OneClassSVM gamma=scale ${SVM}`,
  `OneClassSVM gamma=auto_deprecated random_state=None ${SVM}`,
  "AnomalyDetectionVec period=25 max_anoms=0.0008 direction=both",
  "Windowed window_size=10 stride=1 detector__n_neighbors=20 detector__metric=minkowski",
];

test.each(SIGNATURES)("%s can be pasted", async (signature) => {
  const [type, ...settings] = signature.split(" ");
  let spec = { type };
  for (const [name, value] of settings.map((setting) => setting.split("=")))
    spec = withOption(spec, name, settingValue(value), registry);
  const { scores } = await fitAndScore(fromSpec(spec, registry), waves(320, 1), { canWait: true });
  expect(scores.at(-1)).toSatisfy(Number.isFinite);
});

test("a nested option has scikit-learn's spelling too", () => {
  const spec = withOption(toSpec(Chain({ detector: LOF() })), "detector__n_neighbors", 7, registry);
  expect(spec.config.detector.config.nNeighbors).toBe(7);
});

test("a number in quotes is named as such", () => {
  expect(() => fromSpec({ type: "ZScore", config: { threshold: "3" } }, registry)).toThrow(
    /"3" is text. Write the number/,
  );
});

test("a slip gets the nearest option, though another detector has one of that name", () => {
  expect(() => fromSpec({ type: "ZScore", config: { window: 3 } }, registry)).toThrow('Did you mean "windowSize"?');
});
