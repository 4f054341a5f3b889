import { expect, test } from "vitest";
import { importProblem } from "./import-rules.js";

const declared = ["@tsad/core", "@tsad/svm", "@tsad/auto", "typebox"];

test.each([
  ["batch", "src/lof.ts", "@tsad/core/worker", undefined],
  ["batch", "src/lof.ts", "@tsad/svm", /lower tiers/],
  ["batch", "src/lof.ts", "@tsad/auto", /lower tiers/],
  ["batch", "src/lof.ts", "@tsad/kernels", /not among the dependencies/],
  ["batch", "src/lof.ts", "../../svm/src/index.js", /leaves the package/],
  ["batch", "src/trees/forest.ts", "../lof.js", undefined],
  ["batch", "src/lof.ts", "node:fs", /browser/],
  ["batch", "src/forest.worker.ts", "node:worker_threads", undefined],
  ["io", "src/csv.ts", "node:fs", undefined],
  ["newcomer", "src/index.ts", "typebox", /no tier/],
])("%s/%s importing %s", (owner, file, specifier, problem) => {
  expect(importProblem({ owner, file, specifier, declared })).toEqual(problem && expect.stringMatching(problem));
});
