import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import { LAUNCHER } from "tsad-tooling/paths";
import { expect, onTestFinished, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const VALUES = [0, 0.5, 9, 1, 9.5, 20];
const LINES = VALUES.map((value, id) => `${id}&${value},1\n`);
const QUERY = ["proud", "--k", "1", "--R", "1", "--W", "4", "--S", "2"];
// Windows: ids 0–1, 0–3, 2–5 and 4–5.
const EXPECTED = "2;(4,2,1.0,1);0\n4;(4,2,1.0,1);1\n6;(4,2,1.0,1);2\n8;(4,2,1.0,1);2\n";

test("the original's flags and folder give its lines, on threads", () => {
  const cwd = scratch({ "DEMO/input_20k.txt": LINES.join(""), "DEMO/tree_input.txt": "0,1\n9,1\n" });
  const flags = "--space single --algorithm pmcod --dataset DEMO --partitioning tree --tree_init 2 --workers 2".split(
    " ",
  );
  expect(tsad([...QUERY, ...flags], { env: { JOB_INPUT: cwd } })).toEqual({ status: 0, stdout: EXPECTED, stderr: "" });
});

test("--input takes other delimiters, a table and a pipe", () => {
  const cwd = scratch({
    "other.txt": LINES.join("").replaceAll("&", "|").replaceAll(",", ";"),
    "windows.txt": Buffer.from(`\ufeff${LINES.join("").replaceAll(",", ";")}`, "utf16le"),
    "table.csv": `a,b\n${VALUES.map((value) => `${value},1\n`).join("")}`,
  });
  expect(
    tsad([...QUERY, "--input", "other.txt", "--field-delimiter", "|", "--value-delimiter", ";"], { cwd }).stdout,
  ).toBe(EXPECTED);
  for (const file of ["table.csv", "windows.txt"])
    expect(tsad([...QUERY, "--input", file], { cwd }).stdout).toBe(EXPECTED);
  const { stdout, stderr } = tsad([...QUERY, "--input", "-", "--ids", "--R", "1;8.5"], {
    input: `${LINES.join("")}0&0,1\n`,
  });
  expect(stdout).toContain("6;(4,2,1.0,1);2;3,5\n6;(4,2,8.5,1);1;5\n");
  expect(stderr).toMatch(/^1 of 7 points came after/);
});

test("--save and --load split a stream", () => {
  const cwd = scratch({ "a.txt": LINES.slice(0, 5).join(""), "b.txt": LINES[5] });
  const first = tsad([...QUERY, "--input", "a.txt", "--save", "state.json"], { cwd });
  expect(first.stdout + tsad([...QUERY, "--input", "b.txt", "--load", "state.json"], { cwd }).stdout).toBe(EXPECTED);
});

test.each([
  [["--S", "3"], "W (4) must be a multiple of S (3)"],
  [["--space", "rkws", "--algorithm", "amcod"], "amcod is for the space rk, not rkws"],
  [["--k", "0"], "--k: expected an integer"],
  [[], 'bad.txt: Line 2, "1&x"'],
])("%j is bad input", (flags, message) => {
  const result = tsad([...QUERY, "--input", "bad.txt", ...flags], { cwd: scratch({ "bad.txt": "0&1\n1&x\n" }) });
  expect(result).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});

test("results go to InfluxDB as the original's measurement", async () => {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push({ url: request.url, login: request.headers.authorization, body: await text(request) });
    response.writeHead(204).end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const influx = {
    INFLUXDB_HOST: `http://127.0.0.1:${server.address().port}`,
    INFLUXDB_DB: "demo",
    INFLUXDB_USER: "u",
    INFLUXDB_PASSWORD: "p",
  };
  const options = { cwd: scratch({ "in.txt": LINES.join("") }), env: { ...process.env, ...influx } };
  const { stdout } = await promisify(execFile)(process.execPath, [LAUNCHER, ...QUERY, "--input", "in.txt"], options);
  expect(stdout).toBe(EXPECTED);
  expect(requests.map(({ url, login }) => [url, login])).toEqual([
    ["/query", "Basic dTpw"],
    ["/write?db=demo&precision=u", "Basic dTpw"],
  ]);
  expect(requests[1].body.split("\n")[2]).toBe("outliers,W=4,S=2,k=1,R=1.0 Outliers=2i 6000");
});
