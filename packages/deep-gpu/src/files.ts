// The few files that options name. Node's module is fetched on use, so that the package also loads in a browser.
import { createMatrix, InputError, type Matrix, messageOf, preview } from "@tsad/core";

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

/** The features' columns of a plain CSV file: by name if it has a header, else all in order. Empty cells are missing. */
export function readNumericCsv(path: string, features: readonly string[]): Matrix {
  const lines = new TextDecoder().decode(readBytes(path)).trim().split(/\r?\n/);
  const table = lines.map((line) => line.split(",").map((cell) => cell.trim().replace(/^"(.*)"$/, "$1")));
  const named = features.every((name) => table[0].includes(name));
  const columns = features.map((name, j) => (named ? table[0].indexOf(name) : j));
  const first = Number(named);
  const data = createMatrix(table.length - first, features.length);
  for (let row = first; row < table.length; row++) {
    const cells = table[row];
    if (cells.length !== (named ? table[0].length : features.length)) {
      throw new InputError(
        `${path}, line ${row + 1}: ${cells.length} columns, but the training data has ${features.length} (${features.join(", ")}).`,
      );
    }
    for (const [j, column] of columns.entries()) {
      const value = cells[column] === "" ? Number.NaN : Number(cells[column]);
      if (Number.isNaN(value) && !/^(nan|na|null)?$/i.test(cells[column])) {
        throw new InputError(`${path}, line ${row + 1}: ${preview(cells[column])} is not a number.`);
      }
      data.values[(row - first) * features.length + j] = value;
    }
  }
  return data;
}
