import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { LAUNCHER } from "tsad-tooling/paths";
import { hasSharedData, sharedPath } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { example, scratch, tsad } from "../command.support.js";

const HOSTS = readFileSync(example("data/hosts.csv"), "utf8");
const [HEADER, ...LINES] = HOSTS.trim().split("\n");
const body = (csv) => csv.trim().split("\n").slice(1);

test("with no flags it says what it chose and lists the example's incidents", () => {
  const { status, stdout, stderr } = tsad(["detect", example("data/web-server.csv")]);
  expect(status).toBe(0);
  expect(stderr).toContain('Time: "timestamp". Features: "requests", "cpu", "latency_ms". Ground truth: "label".');
  expect(stdout).toMatch(/^2026-03-18 .*latency_ms/m);
});

test.skipIf(!hasSharedData)("it lists NAB's machine failure with no flags", () => {
  expect(tsad(["detect", sharedPath("nab/data/realKnownCause/machine_temperature_system_failure.csv")]).stdout).toMatch(
    /2013-12-16/,
  );
});

test("a run that is saved halfway and loaded again scores as an unbroken one", () => {
  const cwd = scratch({
    "a.csv": [HEADER, ...LINES.slice(0, 1000)].join("\n"),
    "b.csv": [HEADER, ...LINES.slice(1000)].join("\n"),
  });
  const whole = tsad(["detect", "-", "-d", "RobustZScore", "--out", "-"], { input: HOSTS }).stdout;
  const first = tsad(["detect", "a.csv", "-d", "RobustZScore", "--save", "state.json", "--out", "-"], { cwd }).stdout;
  const second = tsad(["detect", "b.csv", "--load", "state.json", "--out", "-"], { cwd }).stdout;
  expect(body(whole)).toHaveLength(LINES.length);
  expect([...body(first), ...body(second)]).toEqual(body(whole));
});

test("several inputs each start from the fitted detector and get their own file", () => {
  const cwd = scratch({ "fit.csv": "v\n1\n3\n5\n", "a.csv": "v,y\n13,1\n", "b.jsonl": '{"v":13,"y":0}\n' });
  tsad(
    [
      "detect",
      "a.csv",
      "b.jsonl",
      "--fit",
      "fit.csv",
      "--label",
      "y",
      "-d",
      "ZScore",
      "--set",
      "threshold=6",
      "--out",
      "out",
    ],
    { cwd },
  );
  expect(["a.csv", "b.csv"].map((name) => body(readFileSync(join(cwd, "out", name), "utf8")))).toEqual([
    ["13,1,5,0,3,-9,15"],
    ["13,0,5,0,3,-9,15"],
  ]);
});

test("the machine's zone and locale change nothing", () => {
  const args = ["detect", "-", "-d", "ZScore", "--events", "-"];
  const input = "time,v\n2024-03-10 01:30,1\n2024-03-10 02:00,2\n2024-03-10 02:30,5000.5\n";
  expect(tsad(args, { input, env: { TZ: "America/New_York", LC_ALL: "de_DE.UTF-8" } }).stdout).toMatch(
    /2024-03-10T02:30:00.000Z.*,5000\.5,/,
  );
});

test("a live pipe is answered row by row, and an interrupt still saves", async () => {
  const cwd = scratch();
  const child = spawn(
    process.execPath,
    [LAUNCHER, "detect", "-", "-d", "ZScore", "--out", "-", "--no-bands", "--save", "s.json"],
    {
      cwd,
    },
  );
  child.stdin.write("v\n1\n3\n");
  await once(child.stdout, "data");
  child.stdin.write("2\n");
  expect(String(await once(child.stdout, "data"))).toBe("2,0,0\n");
  child.kill("SIGINT");
  expect([(await once(child, "exit"))[0], readdirSync(cwd)]).toEqual([0, ["s.json"]]);
});

test.each([
  [["absent.csv"], /absent\.csv: there is no such file/],
  [["empty.csv"], /empty\.csv: it is empty/],
  [["text.csv"], /text\.csv: line 3, column "v": "4o0" is not a number/],
  [["good.csv", "--columns", "w"], /no column "w"\. Did you mean "v"/],
  [["good.csv", "-d", "ZScor"], /Did you mean "ZScore"/],
  [["good.csv", "-d", "ZScore", "--set", "windowSize=1e12"], /windowSize: expected an integer/],
  [["good.csv", "--load", "cut.json"], /cut\.json: this is not valid JSON/],
  [["good.csv", "--save", "good.csv"], /would be overwritten/],
  [["good.csv", "--colums", "v"], /unknown option.*--columns/],
])("%j gives status 2, one line and no output", (args, message) => {
  const files = {
    "cut.json": '{"format":"tsad-snap',
    "empty.csv": "",
    "good.csv": "v\n1\n5\n",
    "text.csv": "v\n1\n4o0\n5\n",
  };
  const cwd = scratch(files);
  const { status, stderr } = tsad(["detect", ...args, "--out", "out.csv"], { cwd });
  expect([status, stderr.trim().split("\n").at(-1), readdirSync(cwd).sort()]).toEqual([
    2,
    expect.stringMatching(message),
    Object.keys(files),
  ]);
});

test("the built command guesses a code page", () => {
  const name = Buffer.from(
    "d2e5ecefe5f0e0f2f3f0e020e2eee7e4f3f5e020e220eff0eee8e7e2eee4f1f2e2e5ededeeec20f6e5f5e5",
    "hex",
  );
  const cwd = scratch({ "old.csv": Buffer.concat([name, Buffer.from("\n1\n2\n1\n")]) });
  expect(tsad(["detect", "old.csv", "-d", "ZScore"], { cwd })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("Температура воздуха"),
  });
});
