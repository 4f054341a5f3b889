import { InputError, preview } from "../errors.js";
import { suggest } from "../spec/names.js";
import { instantOf } from "../time/local-times.js";
import { categoryCode } from "./hash.js";
import { createMatrix, isMatrix, type Matrix, pickColumns } from "./matrix.js";
import { isTimeField, isTimeName, withoutTime } from "./time-field.js";

export type NamedRow = Readonly<Record<string, number | string | boolean | null | undefined>>;
/** Also a value of an `interface` type, and one with a `Date`. */
// biome-ignore lint/suspicious/noExplicitAny: an interface is assignable to no other index signature.
type AnyRecord = { readonly [field: string]: any };
/**
 * One observation: a lone value, a list of values, or a record with named fields. NaN and null are missing. A record's
 * `Date`, or its ISO or Unix time under a name such as `time`, is its time and no feature.
 */
export type Row = number | null | ArrayLike<number | null> | NamedRow | AnyRecord;
/** Many observations. A flat list of numbers is one series. */
export type Rows = Matrix | ArrayLike<Row>;

export function isNamedRow(row: Row): row is NamedRow {
  return typeof row === "object" && row !== null && !Array.isArray(row) && !ArrayBuffer.isView(row);
}

/** What unnamed columns are called: x0, x1 and so on. @internal */
export function positionalNames(width: number): string[] {
  return Array.from({ length: width }, (_, index) => `x${index}`);
}

/** The column names that a first row implies.  */
export function namesOfRow(row: Row): readonly string[] {
  if (isNamedRow(row)) return Object.keys(withoutTime(row));
  return positionalNames(typeof row === "object" && row !== null ? row.length : 1);
}

export function namesOfRows(rows: Rows): readonly string[] {
  if (isMatrix(rows)) return rows.names ?? positionalNames(rows.width);
  if (rows.length === 0) throw new InputError("There are no rows. Give at least one.");
  return namesOfRow(rows[0]);
}

export function rowCount(rows: Rows): number {
  return isMatrix(rows) ? rows.rows : rows.length;
}

export function sameNames(names: readonly string[], others: readonly string[] | undefined): boolean {
  return names.length === others?.length && names.every((name, j) => name === others[j]);
}

/** The columns that a part was started on. Brings rows of any form into that order, or refuses them. */
export class RowLayout {
  readonly inputs: readonly string[];
  /** The names of the columns that are used. */
  readonly features: readonly string[];
  /** Room for one row. `read` overwrites it. */
  readonly buffer: Float64Array;
  readonly #inputSet: ReadonlySet<string>;
  readonly #columns: number[];
  readonly #categorical: boolean[];
  readonly #selects: boolean;

  constructor(given: readonly string[], selected?: readonly string[], categorical: readonly string[] = []) {
    // A field that looks like a time is a feature after all if the spec asks for it.
    const asked = [...(selected ?? []), ...categorical].filter((name) => isTimeName(name) && !given.includes(name));
    const inputs = asked.length > 0 ? [...given, ...new Set(asked)] : given;
    this.inputs = inputs;
    this.#inputSet = new Set(inputs);
    if (inputs.length === 0) throw new InputError("A row has no values. Give at least one column.");
    this.features = selected ?? inputs;
    this.#selects = selected !== undefined;
    this.#columns = selected?.map((name) => columnIndex(name, inputs)) ?? inputs.map((_, index) => index);
    this.#categorical = this.features.map((name) => categorical.includes(name));
    this.buffer = new Float64Array(this.features.length);
  }

  /** The row's values in a buffer that the next call overwrites. */
  read(row: Row): Float64Array {
    const result = this.buffer;
    if (typeof row !== "object" || row === null) {
      this.#checkWidth(1);
      result[0] = this.#number(row, 0);
    } else if (isNamedRow(row)) {
      this.#checkFields(row);
      for (let j = 0; j < result.length; j++) {
        const value = Object.hasOwn(row, this.features[j]) ? row[this.features[j]] : null;
        result[j] = this.#number(
          this.#categorical[j] && typeof value === "number" && !Number.isNaN(value) ? String(value) : value,
          j,
        );
      }
    } else {
      this.#checkWidth(row.length);
      const columns = this.#columns;
      for (let j = 0; j < columns.length; j++) {
        const value = (row as ArrayLike<unknown>)[columns[j]];
        // Stored on a path of its own, a number is never boxed.
        if (typeof value === "number") result[j] = value;
        else result[j] = this.#number(value, j);
      }
    }
    return result;
  }

  /** The fields of a record that are neither among the columns nor its time. */
  newFields(row: NamedRow): string[] {
    if (this.#selects) return [];
    return Object.keys(row).filter((field) => !this.#inputSet.has(field) && !isTimeField(field, row[field]));
  }

  /** NaN unless the row is a record with a time. */
  timeOf(row: Row): number {
    if (!isNamedRow(row)) return Number.NaN;
    for (const field in row) {
      if (this.#inputSet.has(field)) continue;
      const value: unknown = row[field];
      const time = isTimeField(field, value) ? instantOf(value) : Number.NaN;
      if (!Number.isNaN(time)) return time;
    }
    return Number.NaN;
  }

  /** Checks every row before any is used, so that a bad one changes nothing. */
  readAll(rows: Rows): Matrix {
    const { features } = this;
    if (isMatrix(rows)) {
      const isArranged = !this.#selects && rows.width === features.length && sameNames(features, rows.names);
      return isArranged ? rows : { ...this.#arrange(rows), names: features };
    }
    const matrix = createMatrix(rows.length, features.length);
    const times = rows.length > 0 && !Number.isNaN(this.timeOf(rows[0])) ? new Float64Array(rows.length) : undefined;
    let index = 0;
    try {
      for (; index < rows.length; index++) {
        const row = this.read(rows[index]);
        for (let j = 0; j < row.length; j++) matrix.values[index * row.length + j] = row[j];
        if (!times) continue;
        times[index] = this.timeOf(rows[index]);
        if (Number.isNaN(times[index]))
          throw new InputError("It has no time, but the first row has. Give a Date, or an ISO or Unix time.");
      }
    } catch (error) {
      throw error instanceof InputError ? new InputError(`Row ${index}: ${error.message}`) : error;
    }
    return { ...matrix, names: features, ...(times && { times }) };
  }

  #arrange(matrix: Matrix): Matrix {
    const { names } = matrix;
    // Names decide the order where they overlap; wholly different ones are taken by position.
    const byName = names && names !== this.inputs && names.some((name) => this.inputs.includes(name));
    if (!(byName && this.#selects)) this.#checkWidth(matrix.width);
    const columns = byName
      ? this.features.map((name, j) => (names[j] === name ? j : columnIndex(name, names)))
      : this.#columns;
    const unchanged = columns.length === matrix.width && columns.every((column, j) => column === j);
    return unchanged ? matrix : pickColumns(matrix, columns);
  }

  #checkWidth(width: number): void {
    if (width === this.inputs.length) return;
    const shown = this.inputs.slice(0, 8).join(", ") + (this.inputs.length > 8 ? ", …" : "");
    throw new InputError(`Wrong width: expected ${this.inputs.length} values (${shown}), got ${width}.`);
  }

  #checkFields(row: NamedRow): void {
    if (this.#selects) return;
    const fields = Object.keys(row);
    for (let j = 0; j < fields.length; j++) {
      const field = fields[j];
      if (field === this.inputs[j] || this.#inputSet.has(field)) continue;
      if (!isTimeField(field, row[field])) columnIndex(field, this.inputs);
    }
  }

  #number(value: unknown, feature: number): number {
    if (typeof value === "number") return value;
    if (value === null || value === undefined) return Number.NaN;
    if (this.#categorical[feature]) return categoryCode(String(value));
    if (typeof value === "boolean") return Number(value);
    throw new InputError(
      `"${this.features[feature]}" is ${preview(value)}, not a number. Leave it out, or encode it with OneHot.`,
    );
  }
}

/** @internal */
export function columnIndex(name: string, names: readonly string[]): number {
  const index = names.indexOf(name);
  if (index < 0) throw new InputError(`There is no column ${preview(name)}.${suggest(name, names)}`);
  return index;
}

/** Rows of any form as a matrix. */
export function toMatrix(rows: Rows): Matrix {
  return isMatrix(rows) ? rows : new RowLayout(namesOfRows(rows)).readAll(rows);
}
