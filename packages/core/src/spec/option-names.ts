// Which option a written name means, and what to say when it means none.
import { foldName, isNearName, suggest } from "./names.js";
import type { AnyPart, Registry } from "./types.js";

/** The option that `given` means, among `names` and their aliases. */
export function findOption(given: string, names: readonly string[], aliases: AnyPart["aliases"]): string | undefined {
  if (names.includes(given)) return given;
  const folded = foldName(given);
  const byAlias = Object.entries(aliases ?? {}).find(([alias]) => foldName(alias) === folded)?.[1];
  return names.find((name) => foldName(name) === folded) ?? names.find((name) => name === byAlias);
}

/** As `findOption`, for a name that is written together with `others`. */
export function optionMeant(
  given: string,
  others: readonly string[],
  names: readonly string[],
  owner?: AnyPart,
): string | undefined {
  const joint = owner?.jointAliases ?? {};
  const applies = Object.hasOwn(joint, given) && Object.keys(joint).every((name) => others.includes(name));
  return applies ? joint[given] : findOption(given, names, owner?.aliases);
}

function takes(part: AnyPart, given: string): boolean {
  return findOption(given, Object.keys(part.options.properties ?? {}), part.aliases) !== undefined;
}

/** Libraries give one name to different methods, so a name that is no slip may belong to another part. */
export function optionHint(
  given: string,
  others: readonly string[],
  names: readonly string[],
  owner?: AnyPart,
  registry?: Registry,
): string {
  if (!owner || !registry || names.some((name) => isNearName(given, name))) return suggest(given, names);
  const unknown = others.filter((name) => !takes(owner, name));
  const takers = registry.parts.filter(
    (part) => part.kind === owner.kind && unknown.every((name) => takes(part, name)),
  );
  const fit = (part: AnyPart): number =>
    others.filter((name) => takes(part, name)).length + Number(part.type.includes(owner.type));
  const [other] = takers.toSorted((a, b) => fit(b) - fit(a));
  return other ? ` ${other.type} takes it. Did you mean that ${owner.kind}?` : suggest(given, names);
}

const MOST_WARNINGS = 100;
const warned = new Set<string>();

function warnOnce(message: string): void {
  if (warned.has(message) || warned.size === MOST_WARNINGS) return;
  warned.add(message);
  console.warn(`tsad: ${message}`);
}

/**
 * A plain function's options under their own names, from any spelling that a spec would take. An unknown name is left
 * out with a warning, not refused, because programs that pass one must keep running.
 * @internal
 */
export function knownOptions<Options extends object>(
  owner: string,
  given: Options,
  names: readonly (keyof Options & string)[],
  aliases?: Readonly<Record<string, keyof Options & string>>,
): Options {
  const keys = Object.keys(given);
  if (keys.every((key) => (names as readonly string[]).includes(key))) return given;
  const known: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined) continue;
    const name = findOption(key, names, aliases);
    if (name === undefined) warnOnce(`${owner} has no option "${key}", and ignores it.${suggest(key, names)}`);
    else if (name !== key && (given[name as keyof Options] ?? known[name]) !== undefined)
      warnOnce(`${owner} got "${name}" under two names, and ignores "${key}".`);
    // Under another library's name, null is Python's None.
    else if (value !== null || name === key) known[name] = value;
  }
  return known as Options;
}
