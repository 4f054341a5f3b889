import { resolve } from "node:path";
import { InputError, messageOf } from "@tsad/core";
import { readWhole } from "./bytes/chunks.js";
import { asUtf8 } from "./bytes/encoding.js";
import { openBytes } from "./bytes/open-bytes.js";
import { inFile } from "./file-errors.js";

/** Reads a spec, a config or a snapshot, in any Unicode encoding and with or without gzip. */
export async function readJsonFile(path: string, directory = ""): Promise<unknown> {
  try {
    const bytes = await openBytes(path === "-" ? path : resolve(directory, path), {});
    const text = (await readWhole(asUtf8(bytes, undefined))).toString("utf8");
    try {
      return JSON.parse(text);
    } catch (error) {
      const position = /at position (\d+)/.exec(messageOf(error))?.[1];
      const place = position ? ` at line ${text.slice(0, Number(position)).split("\n").length}` : "";
      const cause = messageOf(error).replace(/ (?:in JSON )?at position.*|, (?:\.\.\.)?".*/s, "");
      throw new InputError(`this is not valid JSON${place} (${cause}). Mend it, or restore it from a backup.`);
    }
  } catch (error) {
    throw inFile(path, error);
  }
}
