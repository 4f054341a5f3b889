import { readFileSync } from "node:fs";
import { join } from "node:path";
import { hasSharedData, sharedPath } from "tsad-tooling/shared-data";
import { expect, test } from "vitest";
import { example, scratch, tsad } from "./command.support.js";

const SALES = example("data/sales.csv");

function eventsOf(args, cwd = scratch()) {
  const { status, stderr } = tsad(["detect", ...args, "--events", "events.json"], { cwd });
  expect(status, stderr).toBe(0);
  return JSON.parse(readFileSync(join(cwd, "events.json"), "utf8"));
}
const covers = (events, day, key = "") =>
  events.some((event) => event.key === key && event.start.slice(0, 10) <= day && event.end.slice(0, 10) >= day);

test("a log with no numbers is counted in the zone's hours, of which one comes twice", () => {
  const times = ["01:10", "02:10", "02:50", "02:05", "04:00"];
  const input = `at,message\n${times.map((time) => `2024-10-27 ${time}:00,hello`).join("\n")}`;
  const { stdout } = tsad(["detect", "-", "-d", "Auto", "--every", "1h", "--zone", "Europe/Berlin", "--out", "-"], {
    input,
  });
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => line.split(",", 2).join().replace("2024-10-27T", "")),
  ).toEqual([
    "at,count",
    ...["01:00:00+02:00,1", "02:00:00+02:00,2", "02:00:00+01:00,1", "03:00:00+01:00,0", "04:00:00+01:00,1"],
  ]);
});

test("flags and a config give the same rows, and status 3 for an event in the latest stretch", () => {
  const rules = { every: "1d", aggregate: "sum", direction: "down", last: "1d", failOnEvent: true, known: "known.csv" };
  const source = { type: "File", config: { path: SALES, key: "store" } };
  const sinks = [{ type: "File", config: { path: "-" } }];
  const cwd = scratch({
    "job.json": JSON.stringify({ source, sinks, ...rules }),
    "known.csv": "start,end,key,kind\n2026-03-20,2026-03-21,s1,ignore\n",
    "closed.csv": "start,end,key\n2026-05-08,2026-05-10,s3\n",
  });
  const flags = [
    "detect",
    SALES,
    ..."--key store --every 1d --aggregate sum --direction down --last 1d --fail-on-event --out -".split(" "),
  ];
  const flagged = tsad([...flags, "--known", "known.csv"], { cwd });
  expect(flagged).toMatchObject({ status: 3, stdout: tsad(["run", "job.json"], { cwd }).stdout });
  expect(flagged.stdout).toMatch(/2026-03-21T[^,]*,s1,\d+,,/);
  expect(tsad([...flags, "--known", "closed.csv"], { cwd }).status).toBe(0);
});

test("a forecast has a row for each series and day", () => {
  const { stdout } = tsad(["forecast", SALES, ..."--key region --aggregate sum --horizon 2d --out -".split(" ")]);
  expect(stdout).toMatch(/^time,region,expected,lower,upper\n(?:2026-05-1[12]T.*,(?:north|south)(?:,[\d.]+){3}\n){4}$/);
});

test.each([
  ["--zone Mars/Olympus", "Europe/Berlin"],
  ["--holidays XX", "US or DE-BY"],
  ["--every fortnight", "a duration such as"],
  ["--aggregate total", "sum, mean"],
  ["--every 1ms", "larger --every"],
  ["--known backwards.csv", "ends before it starts"],
  ["-d LOF --direction up", "LOF gives none"],
])("%s gives status 2 and the remedy", (flags, remedy) => {
  const cwd = scratch({ "backwards.csv": "start,end\n2024-02-01,2024-01-01\n" });
  expect(tsad(["detect", SALES, ...flags.split(" ")], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(remedy),
  });
});

test.skipIf(!hasSharedData)("the stores' four faults are found, and with a calendar no Christmas", () => {
  const cwd = scratch({
    "days.csv": `start,end,name\n${[2022, 2023, 2024].map((year) => `${year}-12-21,${year}-12-25,Christmas`).join("\n")}`,
  });
  const events = eventsOf([sharedPath("business/stores.csv"), "--key", "store,product", "--holidays", "days.csv"], cwd);
  const faults = { "s3/milk": "2024-06-12", "s1/cake": "2024-03-06", "s2/tv": "2024-09-03", "s4/milk": "2024-10-10" };
  for (const [key, day] of Object.entries(faults)) expect(covers(events, day, key), key).toBe(true);
  expect(events.filter(({ start }) => /-12-2[1-5]/.test(start))).toEqual([]);
});

test.skipIf(!hasSharedData)("the taxis' blizzard is a drop, and the holidays are not", () => {
  const events = eventsOf([sharedPath("business/taxi-daily.csv"), "--holidays", "US", "--direction", "down"]);
  expect(["2015-01-27", "2014-11-27", "2014-12-25"].map((day) => covers(events, day))).toEqual([true, false, false]);
});
