// Tables as other programs write them.
import { readdirSync, readFileSync } from "node:fs";
import { SeededRandom } from "@tsad/core";
import { hasSharedData, sharedPath } from "tsad-tooling/testing";
import { describe, expect, test } from "vitest";
import { readDataset } from "./index.js";

const START = Date.UTC(2024, 3, 16);
const MINUTE = 60_000;
const range = (length) => [...Array(length).keys()];
const iso = (time) => new Date(time).toISOString();
const day = (index) => iso(START + index * 1440 * MINUTE).slice(0, 10);
const csv = (header, rows) => `${[header, ...rows].join("\n")}\n`;
const noise = (index) => ((index * 37) % 11) / 10;

async function read(input, options = {}) {
  const notices = [];
  const contents = typeof input === "string" && input.includes("\n") ? Buffer.from(input) : input;
  const { data, keys, dated } = await readDataset(contents, options, { notice: (text) => notices.push(text) });
  return {
    features: data.names,
    rows: data.rows,
    values: [...data.values],
    times: data.times && [...data.times],
    dated,
    keys: keys && [...new Set(keys)],
    said: notices.join("\n"),
  };
}

describe("times", () => {
  test.each([
    ["date", "2024041623", "2024041700", "2024-04-16T23:00"],
    ["MESS", "202404162310", "202404162320", "2024-04-16T23:10"],
    ["day", "20240416", "20240417", "2024-04-16T00:00"],
    ["time", "20240416231005123", "20240416231005124", "2024-04-16T23:10:05.123"],
    ["month", "202404", "202405", "2024-04-01T00:00"],
    ["when", "20240416T23", "20240417T00", "2024-04-16T23:00"],
    ["when", "2024-04-16 23", "2024-04-17 00", "2024-04-16T23:00"],
    ["quarter", "2024-Q2", "2024Q3", "2024-04-01T00:00"],
    ["week", "2021-W01", "2021-W02", "2021-01-04T00:00"],
    ["date", "45398.0000000231", "45398.0000000463", "2024-04-16T00:00:00.002"],
    ["date", "45398.45833", "45398.5", "2024-04-16T11:00"],
    ["time", "2024041623", "2024041683", "2034-02-20T09:47:03"],
    ["date", "240416", "240417", "2024-04-16T00:00"],
    ["date,time", "20240416,093005", "20240416,093010", "2024-04-16T09:30:05"],
    ["date,time", "2024-04-16,930", "2024-04-16,945", "2024-04-16T09:30"],
    ["date,hour", "20240416,23", "20240416,24", "2024-04-16T23:00"],
  ])("%s: %s", async (name, first, second, expected) => {
    const { times, features } = await read(`${name},v\n${first},1.5\n${second},2\n`);
    expect([times[0], features]).toEqual([Date.parse(`${expected}Z`), ["v"]]);
  });

  test("a year, a month and a day are one time, but a year out of order is a feature", async () => {
    const parts = await read(
      csv(
        "Year,Month,Day,v",
        range(5).map((i) => `2024,4,${16 + i},${noise(i)}`),
      ),
    );
    expect([parts.times[0], parts.features]).toEqual([START, ["v"]]);
    const cars = await read(
      csv(
        "year,price",
        [2001, 1999, 2014, 2008, 2020].map((year) => `${year},${noise(year)}`),
      ),
    );
    expect(cars.features).toEqual(["year", "price"]);
  });

  test("a timestamp is preferred to its own date", async () => {
    const rows = range(5).map((i) => `${day(0)},${iso(START + i * MINUTE)},${noise(i)}`);
    expect((await read(csv("date,logged,v", rows))).times[1]).toBe(START + MINUTE);
  });

  test.each(["parquet", "feather", "xlsx"])("what is finer than a millisecond is kept in %s", async (format) => {
    const { times } = await read(readFileSync(new URL(`../fixtures/microseconds.${format}`, import.meta.url)));
    expect(times.map((time) => time - Date.UTC(2024, 0, 13, 11))).toEqual([0, 0.25, 0.5, 0.75]);
  });

  test("a row with no time keeps its place, unscored", async () => {
    const { values, said } = await read(csv("date,v", [`${day(0)},1`, ",7", `${day(2)},3`]));
    expect([values, said]).toEqual([[1, Number.NaN, 3], expect.stringMatching(/no time.*line 3/)]);
  });
});

describe("keys", () => {
  const panel = (header, members, line, length = 40) =>
    csv(
      header,
      range(length).flatMap((i) => members.map((member, m) => line(i, member, m))),
    );
  const staggered = (name, seconds, level = 30) =>
    panel(`time,${name},cpu`, ["a", "b", "c"], (i, host, m) =>
      [iso(START + i * MINUTE + m * seconds * 1000), host, m * level + noise(i)].join(),
    );
  const ABC = ["a", "b", "c"];

  test.each([
    ["hosts seconds apart", staggered("who", 7), ABC],
    ["devices in a log with no time", panel("Device,tps", ABC, (i, id) => `${id},${noise(i)}`), ABC],
    [
      "repeated times at different levels",
      panel("date,area,v", ABC, (i, id, m) => `${day(i >> 2)},${id},${9 * m + noise(i)}`),
      ABC,
    ],
    [
      "InfluxDB's tables, one after another",
      csv(
        "table,_time,_value,room",
        range(30).map((i) => `${Math.floor(i / 10)},${day(i)},${noise(i)},${ABC[Math.floor(i / 10)]}`),
      ),
      ABC,
    ],
    ["hosts that take even turns", staggered("host", 20, 0), ABC],
    ["numeric ids", panel("date,shop_no,v", [7, 9], (i, id) => `${day(i)},${id},${(i * id) % 23}`), ["7", "9"]],
    [
      "two numeric ids, a flag and an attribute",
      panel("date,outlet,dept,promo,area,v", ["1,1", "1,2", "2,1", "2,2"], (i, id) =>
        [day(i), id, i % 3 ? "plain" : "sale", id[0] * 510, noise(i)].join(),
      ),
      ["1/1", "1/2", "2/1", "2/2"],
    ],
    [
      "times that repeat in each series",
      panel("date,series,v", ABC, (i, id) => `${day(i >> 1)},${id},${noise(i)}`),
      ABC,
    ],
    [
      "a non-breaking space",
      panel("date,s,v", ["a", "b"], (i, id) => `${day(i)},${id}${i % 5 ? " " : "\u00a0"}1,${noise(i)}`),
      ["a 1", "b 1"],
    ],
    [
      "series too long for the first rows to show two",
      csv(
        "time,who,v",
        ["a", "b"].flatMap((id) => range(70_000).map((i) => `${iso(START + i * MINUTE)},${id},${noise(i)}`)),
      ),
      ["a", "b"],
    ],
  ])("%s", async (_name, table, keys) => {
    const found = await read(table);
    expect([found.keys, found.features.length]).toEqual([keys, 1]);
  });

  const random = new SeededRandom(5);
  const whole = (below) => random.integer(below);
  const weekdays = range(140).filter((i) => i % 7 < 5);
  test.each([
    [
      "a periodic signal",
      csv(
        "date,gear,v",
        range(99).map((i) => `${day(i)},${i % 4},${9 * (i % 4) + noise(i)}`),
      ),
    ],
    [
      "a status",
      csv(
        "date,state,v",
        range(99).map((i) => `${day(i)},${i % 13 < 2 ? "high,90" : "ok,1"}`),
      ),
    ],
    [
      "the weekday",
      csv(
        "date,on,v",
        weekdays.map((i) => `${day(i)},${["Tue", "Wed", "Thu", "Fri", "Sat"][i % 7]},${i % 7}`),
      ),
    ],
    [
      "whole measurements",
      csv(
        "date,items,v",
        range(900).map((i) => `${day(i >> 1)},${whole(200)},${noise(i)}`),
      ),
    ],
    [
      "requests",
      csv(
        "time,method,v",
        range(900).map((i) => `${iso(START + (i >> 3) * 1000)},${["GET", "PUT"][whole(2)]},${noise(i)}`),
      ),
    ],
  ])("%s makes no key", async (_name, table) => {
    expect((await read(table)).keys).toBeUndefined();
  });

  test("what could be either is refused with the flags", async () => {
    await expect(read(staggered("kind", 20))).rejects.toThrow(/--key "kind" or --no-key/);
    expect((await read(staggered("kind", 20), { key: false })).rows).toBe(120);
  });

  test("a serial number is no feature, but a count that is still 0 is", async () => {
    const rows = range(30).map((i) => `${day(i)},10000000001,17,0,${noise(i)}`);
    expect((await read(csv("date,MPAN,Meter No,errors,v", rows))).features).toEqual(["errors", "v"]);
  });
});

describe("rows that are no data", () => {
  const rows = range(6).map((i) => `${day(i)},${i + 0.5}`);
  const [early, late] = [rows.slice(0, 3), rows.slice(3)];
  test.each([
    ["a total", [...rows, "Total,18"], /Totals.*line 8/],
    ["a total at the top", [",18,Grand total", ...rows], /left out/],
    ["subtotals", [...early, "April total,4.5", ...late, "Average:,3"], /Totals/],
    ["a header that repeats", [...early, "date,v", ...late], /Headers/],
    ["the title of a page", [...early, "", "Page two", "date,v", ...late], /Headers/],
    ["a footer", [...rows, "", "Source: the plant", "Rows,6,of,6"], /below the table.*line 9/],
    ["another table", [...rows, "", "date,w", ...rows], /line 9.*--skip-rows 8/],
    ["a wider table", [...rows, "Errors", "host,count,rate", "a,1,2"], /--skip-rows 8/],
    ["a longer table", [...rows, "", "host,up,down", ...range(30).map((i) => `h${i},1,2`)], /--skip-rows 8/],
    ["a table with the same header", [...rows, "", "Shop B", "date,v", ...rows], /--skip-rows 9/],
    ["units", ["-,-", ...rows], /units/],
    ["annotations", [...early, "", "#datatype,double", "date,v", ...late], /Headers/],
  ])("%s", async (_name, lines, notice) => {
    const { values, said } = await read(csv("date,v", lines));
    expect([values, said]).toEqual([range(6).map((i) => i + 0.5), expect.stringMatching(notice)]);
  });

  test("--skip-rows reaches a table far down", async () => {
    const table = csv("a,b", [...range(60_000).map((i) => `${i},1.5`), "", "c,d", "7,8"]).replaceAll("\n", "\r\n");
    expect((await read(table)).said).toMatch(/--skip-rows 60002/);
    expect((await read(table, { skipRows: 60_002 })).values).toEqual([7, 8]);
  });

  test("a log with a date and two header lines before each reading", async () => {
    const log = range(5).map(
      (i) => `Tue Apr 16 10:0${i}:00 AM IST 2024\nprocs ---memory---\n r  b  free\n 1  0  ${90 - i}`,
    );
    expect(await read(`${log.join("\n")}\n`)).toMatchObject({ features: ["r", "b", "free"], rows: 5 });
  });

  test("a total in a table with no time, and a series of that name", async () => {
    expect((await read("shop,v\na,1\nb,5\nc,2\nTotal,8\n")).values).toEqual([1, 5, 2]);
    expect(
      (
        await read(
          csv(
            "date,region,v",
            range(8).flatMap((i) => [`${day(i)},North,1`, `${day(i)},Total,2`]),
          ),
        )
      ).rows,
    ).toBe(16);
  });

  test("empty rows can be kept", async () => {
    const { values } = await read(",\n1,2\n,\n\n3,4\n", { keepEmptyRows: true });
    expect(values.map(String).join()).toBe("NaN,NaN,1,2,NaN,NaN,NaN,NaN,3,4");
  });
});

test("whole numbers around a thousand show what the mark is", async () => {
  const table = (mark) =>
    csv(
      "date;v",
      range(20).map((i) => `${day(i)};${i % 2 ? 970 + i : `1${mark}0${10 + i}`}`),
    );
  expect((await read(table(","))).values.slice(0, 2)).toEqual([1010, 971]);
  await expect(read(table("."))).rejects.toThrow(/--decimal/);
});

test("a sensor that is mostly off is still a feature", async () => {
  const rows = range(100).map((i) => `${day(i)},${i < 70 ? "OFF" : noise(i)}`);
  expect((await read(csv("date,v", rows))).features).toEqual(["v"]);
});

test("sar's header starts with a time", async () => {
  const lines = range(9).map((i) => `09:0${i}:00  all  1.${i}  2.5`);
  const header = (clock) => `${clock}  CPU  %user  %idle`;
  const log = ["Linux 5.15.0 (box) \t01/15/2024", "", header("08:59:00"), ...lines, "", header("09:08:00"), ...lines];
  expect(await read(`${log.join("\n")}\nAverage:  all  1.4  2.5\n`)).toMatchObject({
    rows: 18,
    features: ["%user", "%idle"],
  });
});

test("status words are missing and named, and a bound is a value", async () => {
  const { values, said } = await read(csv("v", ["4", "OFF", "<1", "6", "Bad Input", ">90", "OFF", "2"]));
  expect(values).toEqual([4, Number.NaN, 0.5, 6, Number.NaN, 90, Number.NaN, 2]);
  expect(said).toMatch(/missing: "OFF", "Bad Input"/);
});

test.each([
  ["shop,2024-01,2024-02,2024-03,2024-04,Total", "a", "2024-02-01"],
  ["shop,Jan-24,Feb-24,Mar-24,Apr-24,Total", "a", "2024-02-01"],
  ["shop,2020,2021,2022,2023,", "a", "2021-01-01"],
  ["shop,1/12/24,1/13/24,1/14/24,1/15/24,", "a", "2024-01-13"],
  ["Year,Jan,Feb,Mar,Apr,Mean", "2023", "2023-02-01"],
  ["date,00:00,06:00,12:00,18:00,", "2023-05-01", "2023-05-01T06:00Z"],
])("periods as columns: %s", async (header, label, second) => {
  const other = label.replace("a", "b").replace("2023", "2024");
  const { values, times, keys } = await read(csv(header, [`${label},1,2,3,4,10`, `${other},5,6,7,8,26`]));
  expect([values, times[1]]).toEqual([[1, 2, 3, 4, 5, 6, 7, 8], Date.parse(second)]);
  expect(keys).toEqual(label === "a" ? ["a", "b"] : undefined);
});

test("a Prometheus reply: three decimals, warnings and histograms", async () => {
  const result = [
    { metric: {}, values: [[1700000000, "1.234"]], histograms: [[1700000015, {}]] },
    { metric: { a: "b" }, histograms: [[1700000015, {}]] },
  ];
  const reply = { data: { resultType: "matrix", result }, warnings: ["partial data"] };
  const { values, said } = await read(Buffer.from(JSON.stringify(reply)));
  expect([values, said]).toEqual([[1.234], expect.stringMatching(/partial data[\s\S]*left out: 2/)]);
});

describe.skipIf(!hasSharedData)("the shared files", () => {
  test.each([
    ["analytics-date-and-hour.csv", 672, 2, 0, "2024-04-08T00:00Z"],
    ["analytics-snapshot.csv", 90, 1, 0],
    ["google-trends-below-one.csv", 260, 1, 0, "2020-01-05"],
    ["grafana-series-as-columns.csv", 2016, 3, 0, "2025-01-05T22:00Z"],
    ["hosts-seconds-apart.csv", 2100, 1, 3, "2025-01-06"],
    ["influx-annotated.csv", 800, 1, 4, "2025-01-06"],
    ["perfmon.csv", 600, 2, 0, "2025-01-20T09:00:00.956Z"],
    ["smart-meter-newest-first.csv", 2016, 1, 0, "2025-02-16T23:30Z"],
    ["stores-by-number.csv", 600, 1, 3, "2025-01-06"],
    ["total-row.csv", 90, 1, 0, "2025-01-06"],
    ["vmstat-from-cron.log", 420, 15, 0],
  ])("everyday/%s", async (name, rows, width, series, start) => {
    const found = await read(sharedPath(`everyday/${name}`));
    const shape = [found.rows, found.features.length, found.keys?.length ?? 0, found.times?.[0]];
    expect(shape).toEqual([rows, width, series, start && Date.parse(start)]);
  });

  test("exports of one table agree", async () => {
    const twins = { "chart-sheet": "date-and-time", "hidden-sheet": "date-and-time" };
    const names = readdirSync(sharedPath("exports")).filter((name) => /^(?:date|micro|chart|hidden)/.test(name));
    for (const name of names) {
      const stem = name.split(".")[0];
      const { times, values } = await read(sharedPath(`exports/${twins[stem] ?? stem}.csv`));
      expect(await read(sharedPath(`exports/${name}`)), name).toMatchObject({ times, values });
      expect(new Set(times).size).toBe(300);
    }
    const { times } = await read(sharedPath("exports/milliseconds.xlsx"));
    expect(times).toEqual(range(300).map((i) => Date.UTC(2024, 2, 1) + 2 * i));
  });
});
