import type { Block, Labels } from "@tsad/core";
import type { Cells } from "../cells.js";
import { keysOf, keyText } from "./key-column.js";
import type { ColumnProfile } from "./profile.js";

/** Reads keys with their labels. Where slashes would give two series one key, the later gets its labels as JSON. */
export function keyReader(profiles: readonly ColumnProfile[]): (cells: Cells) => Pick<Block, "keys" | "labelsOf"> {
  const owners = new Map<string, string>();
  const isAmbiguous = (key: string): boolean => {
    let slash = -1;
    for (let i = 0; i < profiles.length; i++) {
      slash = key.indexOf("/", slash + 1);
      if (slash < 0) return false;
    }
    return true;
  };
  return (cells) => {
    const keys = keysOf(cells, profiles);
    const labelsOf = (row: number): Labels =>
      Object.fromEntries(profiles.map(({ name, column }) => [name, keyText(cells, row, column)]));
    for (let row = 0; profiles.length > 1 && row < keys.length; row++) {
      if (!isAmbiguous(keys[row])) continue;
      const own = JSON.stringify(labelsOf(row));
      if (!owners.has(keys[row])) owners.set(keys[row], own);
      if (owners.get(keys[row]) !== own) keys[row] = own;
    }
    return { keys, labelsOf };
  };
}
