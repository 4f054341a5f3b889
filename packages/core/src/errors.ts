/** A mistake in what the caller gave: a spec, a row, a file. The message names the place and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** From a sink that has finished, but whose peer refused some of the results for good. The other sinks still finish. */
export class SetAside extends Error {
  override readonly name = "SetAside";
}

/** Goes by name, because a plugin may bring its own copy of this package. */
export function isInputError(error: unknown): error is InputError {
  return error instanceof Error && error.name === "InputError";
}

/** @internal */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A short rendering of a value for a message, however large or odd the value is. @internal */
export function preview(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (typeof value === "function") return "a function";
  if (typeof value === "object" && value !== null) return "an object";
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}
