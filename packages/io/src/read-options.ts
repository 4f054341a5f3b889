import { knownOptions, type Static, Type } from "@tsad/core";

const text = (description: string): Type.TOptional<Type.TString> => Type.Optional(Type.String({ description }));
const names = (description: string): Type.TOptional<Type.TArray<Type.TString>> =>
  Type.Optional(Type.Array(Type.String(), { description }));
const nameOrNone = (description: string): Type.TOptional<Type.TUnion<[Type.TString, Type.TLiteral<false>]>> =>
  Type.Optional(Type.Union([Type.String(), Type.Literal(false)], { description }));

/** How to read a table. What is left out is worked out from the input. The command line has a flag for each. */
export const readOptions = Type.Object({
  columns: names("The features. Defaults to the numeric columns that are not time, key, label or id."),
  ignore: names("Columns that are not features."),
  time: nameOrNone("The time column, or false for none."),
  key: nameOrNone("The column that tells series apart, several with commas between, or false for none."),
  label: text("The column of ground truth."),
  format: Type.Optional(
    Type.Enum(["csv", "jsonl", "json", "parquet", "arrow", "xlsx"], { description: "The format of the input." }),
  ),
  encoding: text("The character encoding, such as windows-1252 or gbk."),
  delimiter: text('What separates cells: one character, "tab" or "space".'),
  header: Type.Optional(Type.Boolean({ description: "Whether the first row holds the names." })),
  skipRows: Type.Optional(Type.Integer({ minimum: 0, description: "Lines to drop from the top." })),
  keepEmptyRows: Type.Optional(
    Type.Boolean({ description: "Whether an empty row counts, as one with all values missing." }),
  ),
  sheet: text("The sheet of a workbook. Defaults to the first visible one that has data."),
  decimal: Type.Optional(Type.Enum([".", ","], { description: "The decimal mark." })),
  missing: names("Further spellings of a missing value, such as -999."),
  strictNumbers: Type.Optional(
    Type.Boolean({ description: "Whether a status word or a bound such as <1 among numbers is an error." }),
  ),
  dateOrder: Type.Optional(Type.Enum(["dmy", "mdy", "ymd"], { description: "How to read a date such as 01/02/24." })),
  timeUnit: Type.Optional(
    Type.Enum(["s", "ms", "us", "ns", "serial", "step"], {
      description: "What numeric times count: Unix time, spreadsheet days, or steps from an unknown start.",
    }),
  ),
});

export type ReadOptions = Static<typeof readOptions>;

const NAMES = Object.keys(readOptions.properties) as (keyof ReadOptions)[];

export const knownReadOptions = (owner: string, given: ReadOptions): ReadOptions => knownOptions(owner, given, NAMES);
