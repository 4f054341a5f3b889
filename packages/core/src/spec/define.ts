import type { TObject } from "typebox";
import { SpecResolver } from "./resolve.js";
import type { AnyPart, Part, PartDefinition, Registry } from "./types.js";

/** Declares a part of any kind. Validation, types, `tsad describe`, the schema and the reference derive from it. */
export function definePart<Options extends TObject, Instance, State = unknown>(
  definition: PartDefinition<Options, Instance, State>,
): Part<Options, Instance> {
  const build = (config: unknown = {}, registry?: Registry): unknown =>
    new SpecResolver(registry).part(part as AnyPart, config, definition.type).build();
  const part = Object.assign(build, definition) as unknown as Part<Options, Instance>;
  return part;
}
