// PROUD's text formats: lines of `id&v1,v2` in, lines of `end;(W,S,R,k);count` out.
import { InputError, preview } from "@tsad/core";
import type { PointBlock, ProudResult } from "./messages.js";
import { parseNumber } from "./points.js";

export interface Delimiters {
  /** Between the id and the values. Defaults to "&"; null for lines with no id, as in a sample. */
  fieldDelimiter?: string | null;
  /** Between the values. Defaults to a comma, or to a semicolon or tab if the first line has that and no comma. */
  valueDelimiter?: string;
}

const MAX_LINE = 2 ** 24;

class LineParser {
  #line = 0;
  #width = 0;

  constructor(
    private readonly field: string | null,
    private value: string | undefined,
  ) {}

  get line(): number {
    return this.#line;
  }

  /** Gives the points before a malformed line, and then throws. */
  *parse(lines: string[]): Generator<PointBlock> {
    const [ids, values]: number[][] = [[], []];
    let problem: string | undefined;
    for (let i = 0; i < lines.length && !problem; i++) {
      this.#line++;
      problem = lines[i].trim() === "" ? undefined : this.#read(lines[i], ids, values);
      if (problem) problem = `Line ${this.#line}, ${preview(lines[i].trim())}, ${problem}`;
    }
    values.length = ids.length * this.#width;
    if (ids.length > 0)
      yield {
        ids: new Float64Array(ids),
        data: { rows: ids.length, width: this.#width, values: new Float64Array(values) },
      };
    if (problem) throw new InputError(problem);
  }

  #read(line: string, ids: number[], values: number[]): string | undefined {
    this.value ??= [",", ";", "\t"].find((mark) => line.trim().includes(mark) && mark !== this.field) ?? ",";
    const { field, value } = this;
    const split = field === null ? 0 : line.indexOf(field);
    if (split < 0) return `has no "${field}". Write each point as id${field}v1${value}v2.`;
    const id = field === null ? this.#line : parseNumber(line.slice(0, split));
    if (!Number.isSafeInteger(id)) return "does not begin with a whole number as its id.";
    const cells = line
      .slice(split + (field?.length ?? 0))
      .trim()
      .split(value);
    for (const cell of cells) {
      const number = parseNumber(cell);
      if (Number.isNaN(number))
        return `has ${preview(cell)} where a number should be. Values are parted by "${value}".`;
      values.push(number);
    }
    this.#width ||= cells.length;
    if (cells.length !== this.#width) return `has ${cells.length} values, but the lines before it have ${this.#width}.`;
    ids.push(id);
    return undefined;
  }
}

/** Reads points from text that arrives in any pieces. The id is also the time. Blank lines are skipped. */
export async function* parsePoints(
  text: string | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>,
  { fieldDelimiter = "&", valueDelimiter }: Delimiters = {},
): AsyncGenerator<PointBlock> {
  if (fieldDelimiter === "" || valueDelimiter === "") throw new InputError("A delimiter cannot be empty.");
  const [parser, decoder] = [new LineParser(fieldDelimiter, valueDelimiter), new TextDecoder()];
  let rest = "";
  for await (const piece of typeof text === "string" ? [text] : text) {
    // A return at the very end may be the first half of a line break.
    const lines = (rest + (typeof piece === "string" ? piece : decoder.decode(piece, { stream: true }))).split(
      /\r?\n|\r(?!$)/,
    );
    rest = lines.pop() as string;
    yield* parser.parse(lines);
    if (rest.length > MAX_LINE)
      throw new InputError(
        `Line ${parser.line + 1} is over ${MAX_LINE} characters long. Put each point on a line of its own.`,
      );
  }
  yield* parser.parse([rest]);
}

/** R as the original prints it, which is Java's way: 1.0, 0.45, 1.0E-4. @internal */
export function formatRadius(R: number): string {
  const [digits, exponent] = R === 0 || (R >= 1e-3 && R < 1e7) ? [String(R)] : R.toExponential().split("e");
  return `${digits}${digits.includes(".") ? "" : ".0"}${exponent ? `E${Number(exponent)}` : ""}`;
}

export function formatResult({ end, query: { W, S, R, k }, count }: ProudResult): string {
  return `${end};(${W},${S},${formatRadius(R)},${k});${count}`;
}
