import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { corePlugin, createRegistry, KeyedDetectors, SeededRandom } from "@tsad/core";
import { expect, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const STRICT = ["-d", "RobustZScore", "--set", "warmUp=20", "--set", "threshold=8"];

/** Three quarters of the hosts are down from minute 50 to 55, and one has a spike at 80. */
function fleet(hosts, from = 0, to = 100) {
  const random = new SeededRandom(1);
  const lines = Array.from({ length: to * hosts }, (_, i) => {
    const minute = Math.floor(i / hosts);
    const host = i % hosts;
    const zone = host < 0.75 * hosts ? "eu" : "us";
    const level = zone === "eu" && minute >= 50 && minute < 56 ? 0 : host === hosts - 1 && minute === 80 ? 200 : 100;
    return `${1.7e9 + 60 * minute},${zone},h${host},${(level + random.uniform()).toFixed(3)},${random.uniform().toFixed(3)}\n`;
  });
  return `time,zone,host,v,w\n${lines.slice(from * hosts).join("")}`;
}

const KEYED = ["--key", "zone,host", "--columns", "v"];
const read = (cwd, name) => readFileSync(join(cwd, name), "utf8");

test("an outage in 150 of 200 series is one incident, on the terminal and in a file", () => {
  const cwd = scratch({ "in.csv": fleet(200) });
  const { stdout } = tsad(["detect", "in.csv", ...KEYED, ...STRICT, "--incidents", "out.json"], { cwd });
  expect(stdout).toMatch(/2023-11-14 23:03:20 +2023-11-14 23:08:20 +critical .* 150 series with zone=eu\n/);
  expect(JSON.parse(read(cwd, "out.json"))).toMatchObject([
    { status: "resolved", seriesCount: 150, labels: { zone: "eu" } },
    { status: "resolved", seriesCount: 1, labels: { zone: "us", host: "h199" } },
  ]);
});

test.each([
  ["a stream of keys", [...KEYED, "--stream"]],
  ["whole keys", [...KEYED, "-d", "KNN"]],
  ["columns after a fit", ["--key", "host", "--wide", "--fit", "in.csv", "-d", "PCA"]],
])("threads change nothing for %s", (_name, flags) => {
  const cwd = scratch({ "in.csv": fleet(60) });
  const outputs = {
    "--out": "rows.csv",
    "--events": "events.csv",
    "--incidents": "incidents.csv",
    "--save": "state.json",
  };
  const [one, three] = ["1", "3"].map((threads) => {
    const printed = tsad(["detect", "in.csv", ...flags, "--threads", threads, ...Object.entries(outputs).flat()], {
      cwd,
    });
    return { ...printed, files: Object.values(outputs).map((name) => read(cwd, name)) };
  });
  expect(one.status).toBe(0);
  expect(three).toEqual(one);
});

test("threads change nothing for the columns of one Auto", () => {
  const random = new SeededRandom(2);
  // Twenty minutes are absent, a has a spike, b a shift, c gets noisy, d has holes, e follows a, and f starts late.
  const lines = Array.from({ length: 3000 }, (_, row) => {
    const [a, b, c, d, e, f] = Array.from({ length: 6 }, () => Math.sin(row / 9) + 0.1 * random.normal());
    const cells = [
      a + (row === 1500 ? 9 : 0),
      b + (row > 2000 ? 4 : 0),
      c + (row > 2500 ? 0.4 * random.normal() : 0),
      row % 97 === 0 ? "" : d,
      a + e / 10,
      row < 40 ? "" : f,
    ];
    return `${1.7e9 + 60 * (row > 900 ? row + 20 : row)},${cells}\n`;
  });
  const cwd = scratch({ "in.csv": `time,a,b,c,d,e,f\n${lines.join("")}` });
  const outputs = { "--out": "rows.csv", "--events": "events.csv", "--save": "state.json" };
  const [one, two] = ["1", "2"].map((threads) => {
    const { status } = tsad(["detect", "in.csv", "--threads", threads, ...Object.entries(outputs).flat()], { cwd });
    expect(status).toBe(0);
    return Object.values(outputs).map((name) => read(cwd, name));
  });
  expect(one[1]).toContain("spike");
  expect(two.map((text, i) => text === one[i])).toEqual([true, true, true]);
});

test("an incident goes on across --save and --load, whose file is an ordinary snapshot and shows damage", () => {
  const cwd = scratch();
  const changes = (input, ...flags) =>
    tsad(["detect", "-", ...KEYED, "--incidents", "-", ...flags], { cwd, input }).stdout.match(
      /opened|updated|resolved(?=,2)/g,
    );
  expect(changes(fleet(8, 0, 53), ...STRICT, "--save", "state.json")).toEqual(["opened"]);
  const saved = read(cwd, "state.json");
  expect([...KeyedDetectors.fromSnapshot(JSON.parse(saved), createRegistry(corePlugin)).entries()]).toHaveLength(8);
  writeFileSync(join(cwd, "formatted.json"), JSON.stringify(JSON.parse(saved), null, 2));
  for (const file of ["state.json", "formatted.json"])
    expect(changes(fleet(8, 53, 70), "--load", file)).toEqual(["resolved"]);
  for (const damaged of [
    saved.replace("eu/h3", "eu/h9"),
    saved.replace('"rows":53', '"rows":5'),
    saved.slice(0, -200),
  ]) {
    writeFileSync(join(cwd, "state.json"), damaged);
    const { status, stderr } = tsad(["detect", "-", "--load", "state.json"], { cwd, input: fleet(1) });
    expect([status, stderr]).toEqual([2, expect.stringContaining("damaged")]);
  }
});

test("a snapshot of keys from the first release continues as it did there", () => {
  const { snapshot, next, scored } = JSON.parse(
    gunzipSync(readFileSync(new URL("../../fixtures/keyed-v1.json.gz", import.meta.url))),
  );
  const cwd = scratch({ "state.json": snapshot });
  const { stdout } = tsad(["detect", "-", "--key", "zone,host", "--load", "state.json", "--out", "-", "--no-bands"], {
    cwd,
    input: next,
  });
  expect(stdout).toBe(scored);
});

test("labels that join to the same text are still two series", () => {
  const rows = Array.from({ length: 60 }, (_, i) =>
    i % 2 ? `${i},a/b,c,${i % 7}` : `${i},a,b/c,${i === 50 ? 9e3 : 1e3 + (i % 7)}`,
  );
  const cwd = scratch({ "in.csv": `time,x,y,v\n${rows.join("\n")}` });
  tsad(["detect", "in.csv", "--key", "x,y", ...STRICT, "--incidents", "out.json"], { cwd });
  expect(JSON.parse(read(cwd, "out.json"))).toMatchObject([{ labels: { x: "a", y: "b/c" } }]);
});

test.each([
  ["--max-keys", "more than 7 series"],
  ["--max-memory", "more than 7 MB"],
])("%s refuses with the remedy", (flag, cause) => {
  const { status, stderr } = tsad(["detect", "in.csv", ...KEYED, flag, "7"], { cwd: scratch({ "in.csv": fleet(8) }) });
  expect([status, stderr]).toEqual([2, expect.stringMatching(`${cause}.*raise ${flag}`)]);
});
