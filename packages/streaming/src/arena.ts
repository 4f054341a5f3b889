import { compileKernels, Workspace } from "@tsad/kernels";
import { wasm } from "./generated/streaming.js";

type Kernel =
  | ("countWithin" | "scoreInForest" | "saliency" | "countBelow" | "sumOfNearest" | "whiten")
  | ("shiftCounters" | "visitChains" | "visitHistograms" | "growTree" | "rateLeaves" | "visitTrees");

export type Arena = Workspace<Kernel>;

const FULL_BYTES = 2 ** 22;

let module: WebAssembly.Module | undefined;
let open: Arena | undefined;

/**
 * Zeroed kernel memory for a model to keep. A memory each would exhaust the address space with thousands of keys, so
 * models made one after another share one. Nothing in it is freed: it is collected with the last of its models.
 */
export function claimArena(): Arena {
  module ??= compileKernels(wasm);
  if (!open || open.reserve(Uint8Array, 0).byteOffset > FULL_BYTES) open = new Workspace(module);
  return open;
}
