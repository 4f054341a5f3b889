// Our own parsers against random input: what was written is read back, and damage gives a clear error.
import { readFileSync } from "node:fs";
import { parseTime } from "@tsad/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { withoutLines } from "./bytes/chunks.js";
import { CsvCells } from "./csv/csv-cells.js";
import { readCsv } from "./csv/read-csv.js";
import { tokenize } from "./csv/tokenizer.js";
import { readDataset } from "./index.js";

const runs = (numRuns) => ({ seed: 23, numRuns: numRuns * Number(process.env.TSAD_FUZZ ?? 1) });
const textOf = (characters, maxLength) => fc.string({ unit: fc.constantFrom(...characters), maxLength });
const oneCell = (text) => new CsvCells(["x"], tokenize(Buffer.from(text), { delimiter: 59 }, 1, true));
const instants = fc.integer({ min: 0, max: 3e12 });

async function* inPieces(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

test("any cells are read back, wherever the chunks end", async () => {
  const quoted = (cell) => (/["\r\n,;\t]|^ | $/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const rows = fc.array(fc.tuple(textOf('a1é温 ,;\t"\r\n#', 6), fc.nat(), textOf('b2 ,"\n', 4)), { minLength: 1 });
  const style = [fc.constantFrom(",", ";", "\t"), fc.constantFrom("\n", "\r\n", "\r"), fc.integer({ min: 1, max: 9 })];
  const property = fc.asyncProperty(rows, ...style, async (written, delimiter, lineEnd, size) => {
    const table = written.map((row) => row.map(String));
    const head = Buffer.from([["x", "y", "z"], ...table].map((row) => row.map(quoted).join(delimiter)).join(lineEnd));
    const read = [];
    for await (const cells of readCsv({ head, ended: true, chunks: inPieces(head, size) }, { delimiter, header: true }))
      for (let row = 0; row < cells.rows; row++) read.push([0, 1, 2].map((column) => cells.value(row, column)));
    expect(read).toEqual(table);
  });
  await fc.assert(property, runs(200));
});

test("lines are skipped as splitting the text would", async () => {
  const property = fc.asyncProperty(textOf("a\r\n", 12), fc.nat(4), fc.nat(3), async (text, lines, size) => {
    let rest = "";
    for await (const chunk of withoutLines(inPieces(Buffer.from(text), size + 1), lines)) rest += chunk;
    expect(rest).toBe(
      text
        .split(/(?<=\n|\r(?!\n))/)
        .slice(lines)
        .join(""),
    );
  });
  await fc.assert(property, runs(300));
});

test("the quick readers agree with the general ones, or decline", () => {
  const numbers = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    textOf("0123456789.-+e", 20),
  );
  fc.assert(
    fc.property(numbers, (text) => {
      fc.pre(text !== "");
      expect(oneCell(text).plainNumber(0, 0) + 0).toBe(Number(text) + 0);
    }),
    runs(1000),
  );
  fc.assert(
    fc.property(instants, fc.nat(23), textOf("0123456789-: TZx", 1), (time, at, character) => {
      const iso = new Date(time).toISOString();
      const text = iso.slice(0, at) + character + iso.slice(at + 1);
      expect([Number.NaN, parseTime(text.trim(), "ymd")]).toContainEqual(oneCell(text).plainTime(0, 0));
    }),
    runs(1000),
  );
});

test("a time is read back from each way of writing it", () => {
  const american = new Intl.DateTimeFormat("en-US", { timeZone: "UTC", dateStyle: "medium", timeStyle: "medium" });
  const british = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", dateStyle: "short", timeStyle: "medium" });
  const property = fc.property(instants, (time) => {
    const date = new Date(time);
    const compact = date.toISOString().replace(/\D/g, "");
    const ahead = new Date(time + 330 * 60_000).toISOString().replace("Z", "+05:30");
    for (const text of [date.toISOString(), compact, ahead]) expect(parseTime(text, "dmy"), text).toBe(time);
    for (const text of [date.toUTCString(), american.format(date), british.format(date), compact.slice(0, 14)])
      expect(parseTime(text, "dmy"), text).toBe(time - (time % 1000));
    expect(parseTime(compact.slice(0, 10), "dmy")).toBe(time - (time % 3_600_000));
  });
  fc.assert(property, runs(500));
});

test("any text is a finite time or none", () => {
  const text = textOf([..."0123456789-/.:, TZ+", "2024", "Jan", "pm", "Q1", "W9", "UTC"], 14);
  fc.assert(
    fc.property(text, (given) => Math.abs(parseTime(given, "mdy")) !== Infinity),
    runs(3000),
  );
});

const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
const LINES = [1, 2, 3, 4, 5, 6].flatMap((day) => [`2024-01-0${day},a,${day}.5,"x"`, `2024-01-0${day},b,-${day},`]);

test.each([
  ["CSV", Buffer.from(`Title\n\ndate,host,v,note\n${LINES.join("\n")}\nTotal,,3,\n`)],
  ["periods", Buffer.from("shop;2021;2022;2023;2024\na;1,5;2;3;4\nb;5;6;7;8\n")],
  ["JSON Lines", Buffer.from('{"time":1700000000,"m":{"v":1}}\n'.repeat(4))],
  ["xlsx", fixture("odd-sheets.xlsx")],
])("damaged %s is read or refused clearly", async (_name, bytes) => {
  const inserted = fc.oneof(textOf([...'\n\r",;\t #-.0e<', "Total", "date,v"], 3), fc.uint8Array({ maxLength: 2 }));
  const edits = fc.array(fc.tuple(fc.nat(bytes.length), fc.nat(20), inserted), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(edits, async (each) => {
    const damaged = each.reduce(
      (all, [at, cut, added]) => Buffer.concat([all.subarray(0, at), Buffer.from(added), all.subarray(at + cut)]),
      bytes,
    );
    const outcome = await readDataset(damaged).catch((error) => error);
    if (outcome instanceof Error) expect(outcome.name, outcome.stack).toBe("InputError");
    else expect([...(outcome.data.times ?? [])].every(Number.isFinite)).toBe(true);
  });
  await fc.assert(property, runs(150));
});
