import { InputError } from "../errors.js";

/** For a source's or sink's option that names an environment variable, so that no spec holds the secret itself. */
export function secretFrom(option: string, variable: string | undefined): string | undefined {
  if (variable === undefined) return undefined;
  const secret = globalThis.process?.env[variable];
  // The name is not repeated, in case the secret itself was put in its place.
  if (!secret) throw new InputError(`The environment variable that ${option} names is not set. Put the secret there.`);
  return secret;
}
