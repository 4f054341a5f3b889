import { InputError } from "../errors.js";
import { foldName } from "./names.js";
import type { AnyPart, Plugin, Registry } from "./types.js";

/** Gathers plugins' parts. Importing a package registers nothing: this is the only way in. */
export function createRegistry(...plugins: Plugin[]): Registry {
  const parts = [...new Set(plugins.flat())];
  const byName = new Map<string, AnyPart[]>();
  const add = (name: string, part: AnyPart): void => {
    const namesakes = byName.get(foldName(name)) ?? [];
    if (namesakes.some((other) => other !== part && other.kind === part.kind)) {
      throw new InputError(`Two parts of kind ${part.kind} are named "${name}". Rename one, or leave out its plugin.`);
    }
    byName.set(foldName(name), [...namesakes, part]);
  };
  for (const part of parts) add(part.type, part);
  for (const part of parts) for (const alias of Object.keys(part.typeAliases ?? {})) add(alias, part);
  return {
    parts,
    find: (type, kind) => byName.get(foldName(type))?.find((part) => kind === undefined || part.kind === kind),
  };
}
