import { compileKernels } from "@tsad/kernels";
import { wasm as plain } from "../generated/neural.js";
import { wasm as fused } from "../generated/neural-fused.js";

let module: WebAssembly.Module | undefined;

function compileFused(): WebAssembly.Module | undefined {
  // Node 20 has the instruction behind a flag, which does nothing but let modules use it. Later versions need none.
  if (globalThis.process?.versions?.node?.startsWith("20."))
    process.getBuiltinModule("node:v8").setFlagsFromString("--experimental-wasm-relaxed-simd");
  try {
    return compileKernels(fused);
  } catch (error) {
    if (error instanceof WebAssembly.CompileError) return undefined;
    throw error;
  }
}

/** The kernels with fused multiply-add, which are faster, wherever the runtime loads them. */
export function neuralKernels(): WebAssembly.Module {
  module ??= compileFused() ?? compileKernels(plain);
  return module;
}
