import { InputError, isInputError, messageOf } from "@tsad/core";

const PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file or folder. Check the path.",
  ENOTDIR: "part of the path is not a folder. Check the path.",
  EISDIR: "this is a folder. Name a file.",
  EACCES: "permission is denied. Check the rights to the file and its folder.",
  EROFS: "the file system is read-only. Choose another place.",
  ENAMETOOLONG: "the name is too long. Check the path.",
};

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** The error with the file's name in front. A wrong path becomes an InputError; a full disk does not. @internal */
export function inFile(name: string, error: unknown): Error {
  const problem = PROBLEMS[codeOf(error) ?? ""];
  if (problem) return new InputError(`${name}: ${problem}`);
  const message = messageOf(error).startsWith(`${name}: `) ? messageOf(error) : `${name}: ${messageOf(error)}`;
  return isInputError(error)
    ? new InputError(message)
    : Object.assign(new Error(message, { cause: error }), { code: codeOf(error) });
}

/** What a format's library threw, as a mistake in the input. */
export function damaged(format: string, error: unknown): Error {
  if (isInputError(error)) return error;
  return new InputError(
    `it cannot be read as ${format} (${messageOf(error).split("\n")[0]}). Export or copy it again.`,
  );
}
