import { type DataType, TimeUnit, Type, tableFromIPC } from "@uwdata/flechette";
import { type Cells, distinctNames, fieldAt, inBatches, TypedCells } from "../cells.js";
import { damaged } from "../file-errors.js";
import { asClockTime, clockText, dateAt, ticksToTime } from "../values/instants.js";
import { registerArrowCodecs } from "./arrow-codecs.js";

/** A column, or a field of a struct, which is named like `cpu.user`. */
interface Leaf {
  path: string[];
  type: DataType;
}

function leavesOf(path: string[], type: DataType): Leaf[] {
  if (type.typeId === Type.Dictionary) return leavesOf(path, type.dictionary);
  if (type.typeId !== Type.Struct) return [{ path, type }];
  return type.children.flatMap((child) => leavesOf([...path, child.name], child.type));
}

function toMilliseconds(ticks: number | bigint, unit: number): number {
  if (unit === TimeUnit.SECOND) return 1000 * Number(ticks);
  if (unit === TimeUnit.MILLISECOND) return Number(ticks);
  return ticksToTime(BigInt(ticks), unit === TimeUnit.MICROSECOND ? 1000n : 1_000_000n);
}

function convert(value: unknown, type: DataType): unknown {
  if (typeof value !== "number" && typeof value !== "bigint") return value;
  if (type.typeId === Type.Timestamp) {
    const date = dateAt(toMilliseconds(value, type.unit));
    return type.timezone ? date : asClockTime(date);
  }
  if (type.typeId === Type.Time) return clockText(toMilliseconds(value, type.unit));
  return type.typeId === Type.Date ? asClockTime(new Date(Number(value))) : value;
}

/** The file and the stream format, which is also Feather 2. */
export function readArrow(bytes: Buffer): Iterable<Cells> {
  try {
    registerArrowCodecs();
    const table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true, useBigIntTimestamp: true });
    const leaves = table.schema.fields.flatMap(({ name, type }, index) => {
      const values = table.getChildAt(index).toArray() as ArrayLike<unknown>;
      return leavesOf([], type).map((leaf) => ({ ...leaf, name: [name, ...leaf.path].join("."), values }));
    });
    const names = distinctNames(leaves.map(({ name }) => name));
    return inBatches(table.numRows, (from, to) => {
      const cellAt = (row: number, column: number): unknown => {
        const { values, path, type } = leaves[column];
        return convert(fieldAt(values[from + row], path), type);
      };
      return new TypedCells(names, to - from, cellAt, (row) => `row ${from + row + 1}`);
    });
  } catch (error) {
    throw damaged("Arrow", error);
  }
}
