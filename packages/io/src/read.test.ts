import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { hasSharedData, sharedPath } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { readDataset, readTable } from "./index.js";

const TIMES = [11, 12, 13, 14].map((hour) => Date.UTC(2024, 0, 13, hour));
const VALUES = [1.5, 7, -2.25, 9, Number.NaN, 4, 1234.5, 12];
const ROWS = [
  ["2024-01-13 11:00:00", "1.5", "7"],
  ["2024-01-13 12:00:00", "-2.25", "9"],
  ["2024-01-13 13:00:00", "", "4"],
  ["2024-01-13 14:00:00", "1234.5", "12"],
];
const HEADER = ["time", "load", "count"];
const table = (rows = ROWS, delimiter = ",", header = HEADER) =>
  `${[header, ...rows].map((row) => row.join(delimiter)).join("\n")}\n`;
const CLEAN = table();
const withColumn = (column, cells, delimiter = ";") =>
  table(
    ROWS.map((row, i) => row.with(column, cells[i])),
    delimiter,
  );
const hours = (write) => withColumn(0, [11, 12, 13, 14].map(write));
const OBJECTS = ROWS.map(([time, load, count]) => ({ time, load: load ? Number(load) : null, count: Number(count) }));
const fixture = (name) => readFileSync(new URL(`../fixtures/${name}`, import.meta.url));
const read = (contents, options, context) => readDataset(Buffer.from(contents), options, context);

const FORMS = {
  clean: CLEAN,
  gzip: gzipSync(CLEAN),
  "a byte-order mark": `\ufeff${CLEAN}`,
  "UTF-16": iconv.encode(CLEAN, "utf-16le", { addBOM: true }),
  "UTF-16, big-endian with no mark": iconv.encode(CLEAN, "utf-16be"),
  semicolons: table(ROWS, ";"),
  tabs: table(ROWS, "\t"),
  spaces: table(
    ROWS.map((row) => row.map((cell) => cell || "NA")),
    "   ",
  ),
  "spaces around cells": table(ROWS, " , "),
  "decimal commas": withColumn(1, ["1,5", "-2,25", "", "1.234,5"]),
  "a unit after each number": withColumn(1, ["1.5 °C", "-2.25°C", "", "1234.5 °C"]),
  "quoted thousands": withColumn(1, ["1.5", "-2.25", "", '"1,234.5"'], ","),
  "quotes everywhere": table(ROWS.map((row) => row.map((cell) => `"${cell}"`))),
  "a quoted line break": table(
    ROWS.map((row) => [...row, '"a,\n""b"""']),
    ",",
    [...HEADER, "note"],
  ),
  CRLF: CLEAN.replaceAll("\n", "\r\n"),
  CR: CLEAN.replaceAll("\n", "\r"),
  "no last line end": CLEAN.trim(),
  "title rows": `Weekly report\nExported by the plant, site 4\n\n${CLEAN}`,
  "a sep= line": `sep=;\n${table(ROWS, ";")}`,
  "no header": CLEAN.slice(CLEAN.indexOf("\n") + 1),
  "empty rows": CLEAN.replaceAll("\n", "\n\n,,\n"),
  "a row number": table(
    ROWS.map((row, i) => [i, ...row]),
    ",",
    ["", ...HEADER],
  ),
  ...Object.fromEntries(
    ["NA", "n/a", "NaN", "null", "None", "#N/A", "-", "?"].map((word) => [
      `${word} for missing`,
      withColumn(1, ["1.5", "-2.25", word, "1234.5"]),
    ]),
  ),
  "ISO times with Z": hours((hour) => `2024-01-13T${hour}:00:00.000Z`),
  "ISO times with offsets": hours((hour) => `2024-01-13T${hour + 5}:30:00+05:30`),
  "Unix seconds": hours((_, i) => TIMES[i] / 1000),
  "Unix milliseconds": hours((_, i) => TIMES[i]),
  "Unix nanoseconds": hours((_, i) => `${TIMES[i]}000000`),
  "the day first": hours((hour) => `13/01/2024 ${hour}:00`),
  "the month first, with AM and PM": hours((hour) => `1/13/24 ${hour % 12 || 12}:00 ${hour < 12 ? "AM" : "PM"}`),
  "month names": hours((hour) => `Jan 13, 2024 ${hour}:00`),
  "compact times": hours((hour) => `20240113${hour}0000`),
  "spreadsheet serials": hours((hour) => (45304 + hour / 24).toFixed(10)),
  "date and time apart": table(
    ROWS.map(([time, ...rest]) => [...time.split(" "), ...rest]),
    ",",
    ["Date", "Time", "load", "count"],
  ),
  "a row of units": table([["", "kW", "pieces"], ...ROWS]),
  "a row of group names": `Sample,Readings,Readings\n${CLEAN}`,
  "JSON Lines": OBJECTS.map((row) => JSON.stringify(row)).join("\n"),
  "nested JSON Lines with NaN": OBJECTS.map(({ time, ...m }) =>
    JSON.stringify({ time, m }).replace("null", "NaN"),
  ).join("\r\n"),
  "pasted JSON Lines": `\`\`\`json\r// load\r${OBJECTS.map((row) => JSON.stringify(row).replace("}", ",}")).join("\r")}\r\`\`\``,
  "full-width digits": withColumn(1, ["１．５", "－2.25", "", "1234.5"]),
  "a JSON array": JSON.stringify(OBJECTS),
  "an indented JSON array in an object": JSON.stringify({ ok: true, rows: OBJECTS }, null, 2),
  "JSON lists": JSON.stringify([HEADER, ...OBJECTS.map(Object.values)], null, 1),
  "JSON columns": JSON.stringify(Object.fromEntries(HEADER.map((name) => [name, OBJECTS.map((row) => row[name])]))),
  ...Object.fromEntries(
    [
      "snappy.parquet",
      "zstd-indexed.parquet",
      "lz4.feather",
      "zstd.feather",
      "stream.arrows",
      "titled.xlsx",
      "date-and-time.parquet",
      "date-and-time.feather",
      "struct.parquet",
      "struct.feather",
      "odd-sheets.xlsx",
    ].map((name) => [name, fixture(name)]),
  ),
};

test.each(Object.keys(FORMS))("the same table with %s", async (form) => {
  const { data, dated } = await read(FORMS[form]);
  expect({ values: [...data.values], times: [...data.times], dated }).toEqual({
    values: VALUES,
    times: TIMES,
    dated: true,
  });
});

test.each([
  ["windows-1252", "Température °C", undefined],
  ["gbk", "温度", "gbk"],
])("names in %s", async (codePage, name, encoding) => {
  expect((await read(iconv.encode(CLEAN.replace("load", name), codePage), { encoding })).data.names[0]).toBe(name);
});

test("the two 01:00 rows of an autumn clock change are an hour apart", async () => {
  const { times } = (await read("t,v\n2023-11-05T01:00:00-04:00,1\n2023-11-05T01:00:00-05:00,2\n")).data;
  expect([...times]).toEqual([Date.UTC(2023, 10, 5, 5), Date.UTC(2023, 10, 5, 6)]);
});

test("the order of day and month is decided from the whole column", async () => {
  const { times } = (await read(`date,v\n${"01/02/2024,1.5\n".repeat(60_000)}01/13/2024,2\n`)).data;
  expect(times[0]).toBe(Date.UTC(2024, 0, 2));
});

test("options settle what is ambiguous", async () => {
  const { data } = await read("date;v\n01/02/2024;1,234\n01/03/2024;-999\n", {
    dateOrder: "dmy",
    decimal: ",",
    missing: ["-999"],
  });
  expect([data.times[0], ...data.values]).toEqual([Date.UTC(2024, 1, 1), 1.234, Number.NaN]);
  expect((await read(fixture("titled.xlsx"), { sheet: "Idle" })).data.values[0]).toBe(0.5);
});

describe("roles", () => {
  const rolesOf = async (contents, options) => {
    const { data, keys, truth } = await read(contents, options);
    return { features: data.names, keys: keys && [...new Set(keys)], truth: truth && [...truth] };
  };
  const long = `ts,host,cpu\n${Array.from({ length: 16 }, (_, i) => `${1.7e9 + (i >> 1)},${"ab"[i % 2]},${(i * 7) % 5}`).join("\n")}`;

  test("labels and ids are not features", async () => {
    expect(await rolesOf("id,userId,v, Is Anomaly ,changepoint\n4,9,1.5,false,0\n9,3,2,TRUE,0\n")).toEqual({
      features: ["v"],
      truth: [0, 1],
    });
  });
  test("the only numeric column is a feature, whatever its name", async () => {
    for (const name of ["id", "time", "__proto__"])
      expect((await rolesOf(`${name}\n1\n2\n3\n4\n5\n6\n`)).features).toEqual([name]);
  });
  test("a duration is not the time", async () => {
    expect((await rolesOf("response_time,size\n1,5\n3,1\n4,8\n")).features).toEqual(["response_time", "size"]);
  });
  test("names match in any letter case and spacing", async () => {
    expect((await rolesOf("Flow Rate,b\n1,5\n3,1\n", { columns: ["flow_rate"] })).features).toEqual(["Flow Rate"]);
  });
  test("a long file's key is found where the times repeat", async () => {
    expect(await rolesOf(long)).toEqual({ features: ["cpu"], keys: ["a", "b"] });
    expect((await rolesOf(long, { key: false })).keys).toBeUndefined();
  });
  test("a Prometheus reply has a key per series", async () => {
    const result = ["a", "b"].map((job) => ({
      metric: { __name__: "up", job },
      values: [
        [1700000000.5, "1"],
        [1700000015.5, "NaN"],
      ],
    }));
    const { data, keys } = await read(JSON.stringify({ status: "success", data: { resultType: "matrix", result } }));
    expect([keys[3], data.times[0], ...data.values]).toEqual([
      'up{job="b"}',
      1700000000500,
      1,
      Number.NaN,
      1,
      Number.NaN,
    ]);
  });
  test("a table gives any column by name", async () => {
    const whole = await readTable(Buffer.from(CLEAN));
    expect([whole.rows, whole.numbers("COUNT")[1], whole.times("time")[0], whole.texts("load")[0]]).toEqual([
      4,
      9,
      TIMES[0],
      "1.5",
    ]);
  });
});

test.each([
  ["nothing", "", /is empty/],
  ["only a header", "time,value\n", /no rows/],
  ["a slip in a number", "a,b\n1,2\n3,4o0\n5,6\n", /line 3, column "b": "4o0" is not a number/],
  ["a line of text amid the rows", "a,b\n1,2\noops\n5,6\n", /line 3 has 1 cell/],
  ["a change of unit", "a,b\n1,2 kB\n3,4 kB\n5,6 MB\n", /line 4, column "b": "6 MB" is not a number/],
  [
    "UTF-8 with a stray byte",
    Buffer.concat([Buffer.from(`a,b\n${"ü,1\n".repeat(20)}`), Buffer.from("ü,1\n", "latin1")]),
    /UTF-8 in part/,
  ],
  ["a short row", "a,b\n1,2\n3\n5,6\n7,8\n", /line 3 has 1 cell/],
  ["an open quote", 'a,b\n1,2\n3,"4\n5,6\n', /line 3: a quote is opened/],
  ["no numbers", "a,b\nx,y\nz,w\n", /no numeric column/],
  ["an ambiguous date", "date,v\n01/02/2024,1\n01/03/2024,2\n", /--date-order/],
  ["mixed date orders", "date,v\n13/02/2024,1\n02/14/2024,2\n", /day first .* month first/],
  ["an impossible date", "date,v\n2024-02-28,1\n2024-02-29,1\n2024-02-30,2\n", /line 4.*not a time/],
  ["an ambiguous number", "a;v\n4;1,234\n2;5,678\n", /line 2.*--decimal/],
  ["broken JSON Lines", '{"a":1}\n{"a":\n', /line 2 is not valid JSON/],
  ["cut gzip", gzipSync(CLEAN).subarray(0, 40), /gzip data is damaged/],
  ["cut Parquet", fixture("snappy.parquet").subarray(0, 300), /cannot be read as Parquet/],
  ["a picture", Buffer.from("89504e470d0a1a0a0000000d49484452", "hex"), /not text/],
  ["too many columns", `${"1,".repeat(100_001)}1\n`.repeat(2), /limit of 100000 columns/],
  ["an endless line", Buffer.alloc(30 * 2 ** 20, "1"), /longer than the limit/],
  [
    "a gzip bomb",
    Buffer.concat([gzipSync("a,b\n"), ...Array(70).fill(gzipSync(`1,${" ".repeat(2 ** 20)}2\n`))]),
    /expands more than/,
  ],
])("%s is refused with the cause", async (_name, contents, message) => {
  await expect(read(contents)).rejects.toMatchObject({ name: "InputError", message: expect.stringMatching(message) });
});

test.skipIf(!hasSharedData)("SKAB's semicolon files and headerless files load with no options", async () => {
  const skab = await readDataset(sharedPath("skab/valve1/0.csv"));
  expect([skab.data.width, skab.dated, skab.truth.includes(1)]).toEqual([8, true, true]);
  const path = sharedPath("lstm-ad/train.csv");
  const lines = readFileSync(path, "utf8").trim().split("\n");
  expect([...(await readDataset(path)).data.values]).toEqual(lines.flatMap((line) => line.split(",").map(Number)));
});
