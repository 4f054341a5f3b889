import { type Cell, InputError, type OpenContext, preview, suggest } from "@tsad/core";
import { unzipSync } from "fflate";
import readSheets from "read-excel-file/node";
import { tooLarge } from "../bytes/chunks.js";
import { type Cells, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { findTableStart, isBlank, titleNotice } from "../header.js";
import { LIMITS } from "../limits.js";
import type { ReadOptions } from "../read-options.js";

interface Sheet {
  sheet: string;
  data: Cell[][];
}

/** Reads the sizes from the archive's index, and unpacks nothing. */
function checkArchive(bytes: Buffer): void {
  let [size, isWorkbook] = [0, false];
  unzipSync(bytes, {
    filter({ name, originalSize }) {
      size += originalSize;
      isWorkbook ||= name.startsWith("xl/");
      return false;
    },
  });
  if (!isWorkbook) throw new InputError("this is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx.");
  if (size > LIMITS.documentBytes) throw tooLarge();
}

async function sheetsOf(bytes: Buffer): Promise<Sheet[]> {
  try {
    checkArchive(bytes);
    return (await readSheets(bytes)) as unknown as Sheet[];
  } catch (error) {
    throw damaged("xlsx", error);
  }
}

/** A date in a sheet is a fraction of days, whose rounding can leave it a millisecond short. */
function rounded(cell: Cell): Cell {
  return cell instanceof Date ? new Date(Math.round(cell.getTime() / 10) * 10) : cell;
}

export async function* readWorkbook(
  bytes: Buffer,
  options: ReadOptions,
  { notice }: OpenContext,
): AsyncGenerator<Cells> {
  const sheets = await sheetsOf(bytes);
  const filled = sheets.filter(({ data }) => data.length > 1);
  const chosen = options.sheet === undefined ? filled[0] : sheets.find(({ sheet }) => sheet === options.sheet);
  if (!chosen && options.sheet !== undefined) {
    throw new InputError(
      `there is no sheet ${preview(options.sheet)}.${suggest(
        options.sheet,
        sheets.map(({ sheet }) => sheet),
      )}`,
    );
  }
  if (!chosen) return;
  if (options.sheet === undefined && filled.length > 1)
    notice?.(`Reading the sheet ${preview(chosen.sheet)} of ${filled.length}. Give --sheet for another.`);
  const { skipRows = 0, header } = options;
  const { names, firstRow, titles } = findTableStart(chosen.data.slice(skipRows, skipRows + 100), header);
  if (titles > 0) notice?.(titleNotice(titles));
  const kept = [...chosen.data.keys()].filter((i) => i >= skipRows + firstRow && !chosen.data[i].every(isBlank));
  yield* inBatches(kept.length, (from, to) =>
    TypedCells.fromRows(
      names,
      kept.slice(from, to).map((i) => chosen.data[i].map(rounded)),
      (row) => `row ${kept[from + row] + 1}`,
    ),
  );
}
