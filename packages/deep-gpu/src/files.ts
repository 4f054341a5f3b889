// The few files that options name. Node's module is fetched on use, so that the package also loads in a browser.
import { InputError, messageOf } from "@tsad/core";

function fileSystem(path: string): typeof import("node:fs") {
  const found = globalThis.process?.getBuiltinModule?.("node:fs");
  if (!found) throw new InputError(`${path}: files need Node. Leave this option out.`);
  return found;
}

export function readIfPresent(path: string): Uint8Array | undefined {
  const fs = fileSystem(path);
  try {
    return fs.readFileSync(path);
  } catch (error) {
    if ((error as { code?: string }).code === "ENOENT") return undefined;
    throw new InputError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}

export function readBytes(path: string): Uint8Array {
  const bytes = readIfPresent(path);
  if (!bytes) throw new InputError(`There is no file ${path}.`);
  return bytes;
}

/** A kill at any moment leaves the old file or the new one. */
export function replaceFile(path: string, bytes: Uint8Array): void {
  const fs = fileSystem(path);
  const partial = `${path}.partial`;
  try {
    fs.mkdirSync(process.getBuiltinModule("node:path").dirname(path), { recursive: true });
    fs.writeFileSync(partial, bytes, { flush: true });
    fs.renameSync(partial, path);
  } catch (error) {
    throw new InputError(`Cannot write ${path}: ${messageOf(error)}`);
  }
}
