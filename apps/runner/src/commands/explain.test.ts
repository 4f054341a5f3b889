import { readFileSync } from "node:fs";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";
import { hasSharedData, sharedPath } from "tsad-tooling/shared-data";
import { expect, test } from "vitest";
import { example, scratch, tsad } from "../command.support.js";

const SALES = example("data/sales.csv");
const explained = (args, options) => JSON.parse(tsad(["explain", ...args, "--json"], options).stdout);
const wheres = ({ causes }) => causes.map(({ where }) => where);

/** Five minutes of stalls per play. Its time has no telling name, its codes are numbers, and each row has an id. */
const PLAYS = [0, 1, 2, 3, 4]
  .flatMap((minute) =>
    [1, 2, 3].flatMap((cdn) =>
      [500, 2000].map((bitrate) => {
        const stalls = minute === 4 && bitrate === 500 ? 400 : 20 + ((minute + cdn) % 3);
        return [
          1566397560 + 60 * minute,
          cdn,
          bitrate,
          `r${minute}${cdn}${bitrate}`,
          stalls,
          1000 + cdn + minute,
        ].join();
      }),
    ),
  )
  .reduce((text, row) => `${text}\n${row}`, "min,cdn,bitrate,request,stalls,plays");

test("names the slice in a sentence, and draws it beside the rest", () => {
  const report = join(scratch(), "report.html");
  const { status, stdout, stderr } = tsad(["explain", SALES, "--at", "2026-05-08", "--report", report]);
  expect(status).toBe(0);
  expect(stderr).toContain("Measure: units. Dimensions: region, store, product.");
  expect(stdout).toMatch(/^store=s3 accounts for .* of the fall: \d+ against \d+ expected\.$/m);
  expect(readFileSync(report, "utf8")).toMatch(/<svg.*store=s3: units.*<svg.*the rest: units/s);
});

/** Five hours of four hosts in two zones. One zone's load is four times as high for ten minutes. */
function fleet() {
  const random = new SeededRandom(1);
  const rows = Array.from({ length: 300 }, (_, minute) =>
    ["eu,a", "eu,b", "us,c", "us,d"].map((host) => {
      const level = host.startsWith("eu") && minute >= 240 && minute < 250 ? 400 : 100;
      return [
        new Date(Date.UTC(2026, 0, 5, 0, minute)).toISOString(),
        host,
        (level + 3 * random.normal()).toFixed(1),
      ].join();
    }),
  );
  return scratch({ "fleet.csv": ["time,zone,host,load", ...rows.flat()].join("\n") });
}

test("with no time, it explains each event once", () => {
  const { events } = explained(["fleet.csv"], { cwd: fleet() });
  expect(events.map((event) => [event.at, wheres(event)])).toEqual([["2026-01-05T04:00:00.000Z", [{ zone: "eu" }]]]);
});

test("explains a ratio from standard input, with codes as dimensions and text in `where`", () => {
  const found = explained(["-", "--measure", "stalls", "--per", "plays", "--at", "1566397800"], { input: PLAYS });
  expect(wheres(found)).toEqual([{ bitrate: "500" }]);
  expect(found.causes[0].value).toBeCloseTo(1200 / 3018);
});

test("ranks the columns of a wide file, and the series of a key", () => {
  const wide = explained([example("data/web-server.csv"), "--at", "2026-03-18 10:00"]);
  expect(wide.series[0]).toMatchObject({ name: "latency_ms", onset: "2026-03-18T10:00:00.000Z" });
  expect(explained([example("data/hosts.csv"), "--key", "host", "--at", "2026-03-06T02:00"]).series[0].name).toBe("db");
});

test("an incident of several series is told with its explanation", () => {
  const cwd = fleet();
  const { stdout } = tsad(["detect", "fleet.csv", "--key", "zone,host", "--incidents", "incidents.jsonl"], { cwd });
  expect(stdout).toMatch(/: zone=eu accounts for all of the rise/);
  const told = readFileSync(join(cwd, "incidents.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(told.flatMap(({ explanation }) => (explanation ? wheres(explanation) : []))).toContainEqual({ zone: "eu" });
});

test.each([
  [["--at", "2030-01-01"], /outside the file, which runs from 2019-08-21 14:26:00 to 2019-08-21 14:30:00/],
  [["--at", "1566397560"], /no step before it/],
  [["--at", "noon"], /--at noon is not a time/],
  [["--at", "1566397800", "--dimensions", "request"], /request has another value in every row/],
  [["--at", "1566397800", "--dimensions", "cdm"], /no column "cdm".*cdn/],
  [["--at", "1566397800", "--report", "plays.csv"], /would be overwritten/],
])("bad input: %j", (flags, message) => {
  const cwd = scratch({ "plays.csv": PLAYS });
  const { status, stderr } = tsad(["explain", "plays.csv", "--measure", "stalls", ...flags], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test.skipIf(!hasSharedData)("names store s3 alone in the stores' sales", () => {
  const found = explained([sharedPath("business/stores.csv"), "--measure", "units", "--at", "2024-06-10"]);
  expect(wheres(found)).toEqual([{ store: "s3" }]);
});
