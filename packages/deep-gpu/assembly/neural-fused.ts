// The same kernels, which the build compiles with fused multiply-add because of this file's name.
export { gather, runShard } from "./neural";
