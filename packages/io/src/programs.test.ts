// The headers, times, units and shapes of JSON that particular programs write.
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openFeed, readDataset, readTable } from "./index.js";

const range = (length) => [...Array(length).keys()];
const utc = (text) => Date.parse(`${text}Z`);

async function read(lines, options = {}, zone = undefined) {
  const notices = [];
  const context = { zone, notice: (text) => notices.push(text) };
  const { data, keys } = await readDataset(Buffer.from([lines].flat().join("\n")), options, context);
  const times = data.times && [...data.times];
  return { names: data.names, values: [...data.values], times, keys, said: notices.join("\n") };
}

describe("a first row that looks like a header", () => {
  test.each([
    ["0,1 under names", ["a,b", "0,1", "1.5,2.5"], ["a", "b"], [0, 1, 1.5, 2.5]],
    ["the same in JSON", '[["a","b"],[0,1],[1.5,2.5]]', ["a", "b"], [0, 1, 1.5, 2.5]],
    ["0,1 under a title", ["Run one,", "0,1", "1.5,2.5"], ["0", "1"], [1.5, 2.5]],
    ["pandas' names over whole numbers", [",0,1", "0,7,3", "1,2,9"], ["0", "1"], [7, 3, 2, 9]],
    ["pandas' name of one column", [",0", "0,7.5", "1,2.5"], ["0"], [7.5, 2.5]],
    [
      "numbers like years",
      ["a,b,c,d", "2001,2002,2003,2004", "1990,2010,2005,1999"],
      ["a", "b", "c", "d"],
      [2001, 2002, 2003, 2004, 1990, 2010, 2005, 1999],
    ],
    [
      "dates that rise",
      [
        "ordered,paid,sent,came,sum",
        "2024-01-01,2024-01-02,2024-01-03,2024-01-05,12.5",
        "2024-01-02,2024-01-02,2024-01-03,2024-01-05,13.5",
      ],
      ["sum"],
      [12.5, 13.5],
    ],
  ])("%s", async (_name, lines, names, values) => {
    expect(await read(lines)).toMatchObject({ names, values });
  });

  test("0,1 at the very top is taken for names, with a word on how to undo that", async () => {
    const lines = ["0,1", "0.1,0.99"];
    expect((await read(lines)).said).toContain("--no-header");
    expect((await read(lines, { header: false })).values).toEqual([0, 1, 0.1, 0.99]);
  });
});

describe("times", () => {
  test.each([
    ["16-APR-24 01.05.00.000000000 PM", "2024-04-16T13:05"],
    ["2024-04-16-13.05.00.000000", "2024-04-16T13:05"],
    ['"Apr 16, 2024 @ 13:05:00.000"', "2024-04-16T13:05"],
    ["[16/Apr/2024:13:05:00 +0200]", "2024-04-16T11:05"],
    ["2024-04-16 13:05:00 +0200 CEST", "2024-04-16T11:05"],
    ["2024-04-16 13:05:00 JST", "2024-04-16T04:05"],
    ["16.04.2024 13:00 - 16.04.2024 14:00", "2024-04-16T13:00"],
    ["16. Okt 2024", "2024-10-16T00:00"],
  ])("%s", async (text, expected) => {
    expect((await read(["time,v", `${text},1.5`])).times).toEqual([utc(expected)]);
  });

  test.each([
    ["in a column of their own", ["day,slot,v", "2024-04-16,04:00-05:00,1.5", "2024-04-16,23:00-00:00,2"]],
    ["after the date", ["time,v", "2024-04-16 04:00-05:00,1.5", "2024-04-16 23:00-24:00,2"]],
    ["with spaces", ["time,v", "2024-04-16 04:00 - 2024-04-16 05:00,1.5", "2024-04-16 23:00 - 2024-04-17 00:00,2"]],
  ])("the ends of intervals %s are no offsets", async (_name, lines) => {
    expect((await read(lines)).times).toEqual(["2024-04-16T04:00", "2024-04-16T23:00"].map(utc));
    expect((await read(lines, {}, "Europe/Berlin")).times).toEqual(["2024-04-16T02:00", "2024-04-16T21:00"].map(utc));
  });

  test("an offset is no end of an interval", async () => {
    const { times } = await read(["time,v", "2024-01-16 04:00-05:00,1.5", "2024-01-16 05:00-05:00,2"]);
    expect(times).toEqual(["2024-01-16T09:00", "2024-01-16T10:00"].map(utc));
  });

  test("intervals as columns", async () => {
    const slots = range(4).map((hour) => `0${hour}:00-0${hour + 1}:00`);
    const { times } = await read([`day,${slots}`, "2024-04-16,1.5,7,3,4"]);
    expect(times).toEqual(range(4).map((hour) => Date.UTC(2024, 3, 16, hour)));
  });

  test.each([
    ["year,month,day,hour,minute,second", (i) => `2024,4,16,3,${i >> 1},${(i % 2) * 30}`, "2024-04-16T03:00:30"],
    ["#YY,MM,DD,hh,mm", (i) => `2024,04,16,0${i >> 2},${(i % 4) * 15}`, "2024-04-16T00:15"],
    ["YEAR,DOY", (i) => `2024,${60 + i}`, "2024-03-01T00:00"],
  ])("the parts %s", async (header, time, second) => {
    const { times, names } = await read([`${header},v`, ...range(24).map((i) => `${time(i)},${(i * 7) % 5}.5`)]);
    expect([times[1], names]).toEqual([utc(second), ["v"]]);
  });

  test("a minimum beside the hour is no minute", async () => {
    const rows = range(24).map((i) => `2024-04-16,${i >> 1},${"ab"[i % 2]},${(i * 7) % 11},${20 + (i % 5)}`);
    expect((await read(["date,hour,site,min,max", ...rows])).names).toEqual(["min", "max"]);
  });

  test.each([
    ["syslog's", (i) => `Apr ${10 + i} 13:05:00`],
    ["days", (i) => `Apr ${10 + i}`],
  ])("%s have no year, and their day is not taken for one", async (_name, time) => {
    const lines = ["time,v", ...range(10).map((i) => `${time(i)},${i % 3}.5`)];
    expect(await read(lines)).toMatchObject({
      times: undefined,
      said: expect.stringContaining("not read as the time"),
    });
    await expect(read(lines, { time: "time" })).rejects.toThrow("have no year");
  });

  test("months with a short year are still months", async () => {
    const { times } = await read(["month,v", "Nov 23,1.5", "Dec 23,2", "Jan 24,7"]);
    expect(times).toEqual([Date.UTC(2023, 10), Date.UTC(2023, 11), Date.UTC(2024, 0)]);
  });
});

test.each([
  ["512 MiB;1.5 GiB;0 B", [512, 1536, 0]],
  ["1.2 s;250 ms;2 min", [1.2, 0.25, 120]],
  ["980;1.01 K;2 Mil", [980, 1010, 2e6]],
  ["1.01 K;980;1.2 K", [1010, 980, 1200]],
  ["290.5 K;291 K;289 K", [290.5, 291, 289]],
  ["12.5-;3;4-", [-12.5, 3, -4]],
])("the numbers %s", async (cells, values) => {
  expect((await read(["day,v", ...cells.split(";").map((cell, i) => `2024-04-1${i},${cell}`)])).values).toEqual(values);
});

test("a zero byte after a key makes no second one, and a score of ours is no feature in any spelling", async () => {
  const rows = ["a\0", "b", "a", "b"].map((key, i) => `2024-04-1${i >> 1},${key},${i}.5,${i % 3}.5`);
  expect(await read(["day,site,v,Anomaly Score", ...rows], { key: "site" })).toMatchObject({
    names: ["v"],
    keys: ["a", "b", "a", "b"],
  });
});

test("the bands after a score of ours are no features, but an input's own are", async () => {
  const lines = ["v,upper,anomaly_score,is_anomaly,v_expected,v_lower,v_upper", "1.5,7,0.2,0,1.4,1,2"];
  expect((await read(lines)).names).toEqual(["v", "upper"]);
});

test("a pivot table's label holds for its group, and a remark only for its row", async () => {
  const group = (label, month) => range(5).map((i) => `${i ? "" : label},2024-0${month}-1${i},${i % 3}.5`);
  const pivot = await read(["Region,Day,Sales", ...group("East", 4), "East Total,,9", ...group("West", 4)]);
  expect(pivot.keys).toEqual([...Array(5).fill("East"), ...Array(5).fill("West")]);
  const log = ["Remark,Day,Sales", ...group("opened", 4), ...group("moved", 5)].join("\n");
  expect((await readTable(Buffer.from(log))).texts("Remark").slice(0, 2)).toEqual(["opened", ""]);
});

describe("JSON", () => {
  const [first, second] = [utc("2024-04-16T00:00"), utc("2024-04-16T01:00")];
  const [one, two] = [first, second].map((time) => new Date(time).toISOString());
  const series = (host) => ({ name: "cpu", tags: { host }, columns: ["time", "a"], values: [[one, 1.5]] });

  test.each([
    ["pandas' columns", `{"a":{"${first}":1.5,"${second}":2},"b":{"${second}":4,"${first}":3}}`],
    ["pandas' index", `{"${one}":{"a":1.5,"b":3},"${two}":{"a":2,"b":4}}`],
    ["pandas' split", `{"columns":["a","b"],"index":[${first},${second}],"data":[[1.5,3],[2,4]]}`],
    ["nested columns", `{"units":{"a":"C"},"hourly":{"time":["${one}","${two}"],"a":[1.5,2],"b":[3,4]}}`],
    ["nested rows", `{"data":{"items":[{"time":"${one}","a":1.5,"b":3},{"time":"${two}","a":2,"b":4}]}}`],
  ])("%s", async (_name, text) => {
    expect(await read(text)).toMatchObject({ names: ["a", "b"], values: [1.5, 3, 2, 4], times: [first, second] });
  });

  test("InfluxDB's reply has a key per series", async () => {
    expect(
      await read(JSON.stringify({ results: [{ statement_id: 0, series: ["x", "y"].map(series) }] })),
    ).toMatchObject({
      keys: ['cpu{host="x"}', 'cpu{host="y"}'],
      values: [1.5, 1.5],
      times: [first, first],
    });
    await expect(read('{"results":[{"statement_id":0,"error":"no database"}]}')).rejects.toThrow("no database");
  });
});

test.each([readDataset, readTable, openFeed])(
  "$name warns of an unknown option, with the nearest name",
  async (open) => {
    const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    await open(Buffer.from("a,b\n1,2\n"), { colums: ["a"] });
    expect(warn.mock.calls).toEqual([[expect.stringMatching(`${open.name} has no option "colums".*columns`)]]);
  },
);
