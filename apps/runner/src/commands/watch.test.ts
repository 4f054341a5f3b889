import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "libsql";
import { waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { startServed } from "tsad-tooling/served";
import { expect, onTestFinished, test } from "vitest";
import { scratch, tsad } from "../command.support.js";

const QUERY = "SELECT day, store, units FROM sales WHERE day > :since ORDER BY day DESC";

/** Two stores over 100 days, of which the second sold little yesterday. */
function shop() {
  const cwd = scratch();
  const database = new Sqlite(join(cwd, "sales.db"));
  database.exec(`CREATE TABLE sales AS WITH RECURSIVE days(ago) AS (SELECT 1 UNION ALL SELECT ago + 1 FROM days WHERE ago < 100)
    SELECT date('now', -ago || ' days') AS day, store, iif(ago = 1 AND store = 's2', 3, 500 + ago * ago * ago % 23) AS units
    FROM days, (SELECT 's1' AS store UNION SELECT 's2')`);
  database.close();
  return cwd;
}

async function watch(args) {
  const served = await startServed(args, {}, [process.execPath, LAUNCHER, "watch"]);
  onTestFinished(() => served.stop("SIGTERM").then(() => {}));
  return { ...served, get: async (path) => (await (await fetch(served.url + path)).json()).data };
}

test("an SQLite query is detected on and backtested, and cannot write", () => {
  const cwd = shop();
  expect(tsad(["detect", "sales.db", "--query", QUERY], { cwd }).stdout).toMatch(/^s2 .* 3 /m);
  const tried = tsad(["watch", "sales.db", "--query", QUERY, "--every", "1d", "--backtest", "--slack"], { cwd });
  expect(tried.stdout).toMatch(/opened .* s2 .*value 3 .*\ndefault: 1 incident would have fired/);
  expect(existsSync(join(cwd, "tsad-data"))).toBe(false);
  expect(tsad(["detect", "sales.db", "--query", "DELETE FROM sales RETURNING *"], { cwd }).status).toBe(2);
  expect(tsad(["detect", "sales.db"], { cwd }).stderr).toContain("--query");
});

test("SIGHUP takes up a changed config and leaves a wrong one, and a silence ends an incident", async () => {
  const cwd = shop();
  const path = join(cwd, "sales.json");
  const write = (query) =>
    writeFileSync(
      path,
      JSON.stringify({ source: { type: "SQL", config: { database: "sales.db", query } }, every: "1d" }),
    );
  write("SELECT day, store, units FROM sales WHERE store = 's1'");
  const { get, url, process: child } = await watch([path, "--data", cwd]);
  await waitUntil("the history", async () => (await get("/monitors"))[0].status === "ok");
  write("SELECT nothing");
  child.kill("SIGHUP");
  await waitUntil("the refusal", async () =>
    (await (await fetch(`${url}/metrics`)).text()).includes("\ntsad_last_reload_successful 0"),
  );
  expect(await get("/monitors")).toMatchObject([{ name: "sales", series: 1, stepSeconds: 86_400 }]);
  write(QUERY);
  child.kill("SIGHUP");
  await waitUntil("the incident", async () => (await get("/incidents")).length > 0);
  const [{ start, ...incident }] = await get("/incidents");
  expect(incident).toMatchObject({ status: "open", monitor: "sales", labels: { store: "s2" } });

  const id = tsad(["silence", "store=s2", "--start", start, "--for", "1w", "--url", url]).stdout.trim();
  expect(await get("/incidents")).toMatchObject([{ status: "resolved" }]);
  expect(tsad(["silence", "--list", "--url", url]).stdout).toContain(id);
  expect(tsad(["silence", "--end", id, "--url", url]).status).toBe(0);
  expect(await get("/silences")).toMatchObject([{ id, status: "expired" }]);
});

test("the demo has incidents that are open, and earlier ones", async () => {
  const { get } = await watch(["--demo"]);
  await waitUntil("the history", async () => (await get("/monitors")).every(({ status }) => status === "ok"), 100);
  expect(await get("/incidents")).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ status: "open", monitor: "requests", labels: { region: "europe" } }),
      expect.objectContaining({ status: "resolved", labels: { service: "login", region: "asia" } }),
    ]),
  );
});
