import type { Detector } from "./detector/define-detector.js";
import { corePlugin } from "./plugin.js";
import { openSnapshot } from "./snapshot/snapshot.js";
import { blueprintOf } from "./spec/blueprint.js";
import { createRegistry } from "./spec/registry.js";
import { resolveSpec } from "./spec/resolve.js";
import type { Registry, Spec } from "./spec/types.js";

/** Builds a fresh part from a spec or a type name. Without a registry, only the parts of this package are known. */
export function fromSpec<Instance = Detector>(
  spec: Spec | string,
  registry: Registry = createRegistry(corePlugin),
): Instance {
  return resolveSpec<Instance>(spec, registry).build();
}

/** Resumes a part from what `toSnapshot` returned. */
export function fromSnapshot<Instance = Detector>(
  snapshot: unknown,
  registry: Registry = createRegistry(corePlugin),
): Instance {
  const { spec, contents } = openSnapshot(snapshot);
  return resolveSpec<Instance>(spec, registry, undefined, "$.spec").build({ saved: contents });
}

/** A part with the same options that has learned nothing. */
export function freshCopy<Instance>(instance: Instance): Instance {
  return blueprintOf(instance).build();
}
