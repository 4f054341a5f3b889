export { countWithin } from "./parts/count-within";
export { scoreInForest } from "./parts/cut-forest";
export { shiftCounters, visitChains, visitHistograms } from "./parts/grids";
export { growTree, rateLeaves, visitTrees } from "./parts/half-spaces";
export { saliency } from "./parts/saliency";
export { countBelow, sumOfNearest, whiten } from "./parts/shingle-neighbours";
