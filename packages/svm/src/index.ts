import type { Plugin } from "@tsad/core";
import { OneClassSVM } from "./one-class-svm.js";

export { defineKernel, type KernelFunction } from "./kernel.js";
export type { SvmModel, SvmState } from "./model.js";
export * from "./one-class-svm.js";
export { type SparseRows, toSparse } from "./sparse.js";

export const svmPlugin: Plugin = [OneClassSVM];
