import { tableFromIPC } from "@uwdata/flechette";
import { type Cells, distinctNames, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { registerArrowCodecs } from "./arrow-codecs.js";

/** The file and the stream format, which is also Feather 2. */
export function readArrow(bytes: Buffer): Iterable<Cells> {
  try {
    registerArrowCodecs();
    const table = tableFromIPC(new Uint8Array(bytes), { useDate: true, useBigInt: true });
    const names = distinctNames(table.names as string[]);
    const columns = table.children.map((column) => column.toArray() as unknown[]);
    return inBatches(
      table.numRows,
      (from, to) =>
        new TypedCells(
          names,
          columns.map((column) => column.slice(from, to)),
          (row) => `row ${from + row + 1}`,
        ),
    );
  } catch (error) {
    throw damaged("Arrow", error);
  }
}
