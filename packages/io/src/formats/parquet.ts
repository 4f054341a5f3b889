import { InputError } from "@tsad/core";
import { asyncBufferFromFile, parquetMetadataAsync, parquetRead, parquetSchema } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import { readWhole } from "../bytes/chunks.js";
import type { Bytes } from "../bytes/open-bytes.js";
import { type Cells, distinctNames, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { LIMITS, megabytes } from "../limits.js";

/** One row group at a time, so memory follows the largest group and not the file. */
export async function* readParquet({ seekablePath, chunks }: Bytes): AsyncGenerator<Cells> {
  // Ending the stream that was opened to see the format releases its file.
  if (seekablePath) for await (const _ of chunks) break;
  const file = seekablePath ? await asyncBufferFromFile(seekablePath) : new Uint8Array(await readWhole(chunks)).buffer;
  try {
    const metadata = await parquetMetadataAsync(file);
    const names = distinctNames(parquetSchema(metadata).children.map((child) => child.element.name));
    let rowEnd = 0;
    for (const group of metadata.row_groups) {
      const rowStart = rowEnd;
      rowEnd += Number(group.num_rows);
      if (Math.max(Number(group.total_byte_size), 8 * (rowEnd - rowStart) * names.length) > LIMITS.documentBytes) {
        throw new InputError(
          `a row group unpacks to more than the limit of ${megabytes(LIMITS.documentBytes)}. Write smaller row groups.`,
        );
      }
      let rows: unknown[][] = [];
      const onComplete = (read: unknown[][]): void => {
        rows = read;
      };
      await parquetRead({ file, metadata, compressors, rowStart, rowEnd, onComplete });
      yield* inBatches(rows.length, (from, to) =>
        TypedCells.fromRows(names, rows.slice(from, to), (row) => `row ${rowStart + from + row + 1}`),
      );
    }
  } catch (error) {
    throw damaged("Parquet", error);
  }
}
