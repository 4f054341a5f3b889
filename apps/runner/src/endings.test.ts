// The ways in which a command is ended from outside.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { expect, onTestFinished, test } from "vitest";
import { scratch } from "./command.support.js";

const ROWS = `v\n${"1\n5\n2\n".repeat(50_000)}`;

function start(args, cwd) {
  const child = spawn(process.execPath, [LAUNCHER, ...args], { cwd, stdio: ["pipe", "pipe", "ignore"] });
  child.stdin.on("error", () => {});
  onTestFinished(() => child.kill("SIGKILL"));
  return child;
}

function leaveEarly(child) {
  child.stdout.once("data", () => child.stdout.destroy());
  return once(child, "exit");
}

test("when the reader leaves, the other outputs are still whole", async () => {
  const sinks = ["-", "all.csv"].map((path) => ({ type: "File", config: { path } }));
  const config = { source: { type: "File", config: { path: "in.csv" } }, detector: { type: "ZScore" }, sinks };
  const cwd = scratch({ "in.csv": ROWS, "job.json": JSON.stringify(config) });
  const detect = start(["detect", "in.csv", "-d", "ZScore", "--out", "-", "--save", "s.json"], cwd);
  expect(await Promise.all([detect, start(["run", "job.json"], cwd)].map(leaveEarly))).toEqual([
    [0, null],
    [0, null],
  ]);
  expect(readdirSync(cwd).sort()).toEqual(["all.csv", "in.csv", "job.json", "s.json"]);
  expect(readFileSync(join(cwd, "all.csv"), "utf8").split("\n")).toHaveLength(150_002);
});

test("with no other output, an endless run ends when the reader leaves", async () => {
  const child = start(["detect", "-", "-d", "ZScore", "--out", "-"], scratch());
  child.stdin.write(ROWS);
  expect(await leaveEarly(child)).toEqual([0, null]);
});

test("a hang-up leaves no draft", async () => {
  const cwd = scratch();
  const child = start(["detect", "-", "-d", "ZScore", "--out", "out.csv"], cwd);
  child.stdin.write(ROWS);
  child.stdout.resume();
  await waitUntil("the draft", () => readdirSync(cwd).length > 0);
  child.kill("SIGHUP");
  expect([await once(child, "exit"), readdirSync(cwd)]).toEqual([[null, "SIGHUP"], []]);
});
