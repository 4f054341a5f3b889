export { countWithin } from "./parts/count-within";
export { scoreInForest } from "./parts/cut-forest";
export { shiftCounters, visitChains, visitHistograms, visitTrees } from "./parts/grids";
export { saliency } from "./parts/saliency";
export { countBelow, sumOfNearest, whiten } from "./parts/shingle-neighbours";
