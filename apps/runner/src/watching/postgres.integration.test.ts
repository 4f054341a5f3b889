import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { startPostgres } from "tsad-tooling/monitoring-bed";
import { beforeAll, expect, test } from "vitest";
import { example, scratch, tsad } from "../command.support.js";

const PASSWORD = "correct-horse";
const env = { PGPASSWORD: PASSWORD, TZ: "Pacific/Auckland" };
let postgres: Awaited<ReturnType<typeof startPostgres>>;

beforeAll(async () => {
  postgres = await startPostgres(PASSWORD);
  postgres.sql(`SET TimeZone = 'UTC'; SELECT setseed(0.5);
    CREATE TABLE orders AS SELECT current_date - ago AS day, store, (1000 + 40 * random())::numeric(9, 2) AS amount
      FROM generate_series(2, 200) ago, unnest(ARRAY['north', 'o''hare; --']) store;
    CREATE TABLE readings AS SELECT timestamptz '2024-01-01Z' + n * interval '1 minute' AS at,
      CASE n WHEN 15000 THEN 99 ELSE random() END AS level FROM generate_series(1, 20000) n;`);
  return postgres.remove;
});

test("detect reads a query in several batches, and shows no password", () => {
  const address = postgres.url.replace("tsad@", `tsad:${PASSWORD}@`);
  const { stdout, stderr, status } = tsad([
    "detect",
    address,
    "--query",
    "SELECT * FROM readings;",
    "-d",
    "ZScore",
    "--out",
    "-",
  ]);
  const lines = stdout.trim().split("\n");
  expect([status, lines.length]).toEqual([0, 20_001]);
  expect(lines[15_000]).toMatch(/^2024-01-11.10:00:00.*,99,[\d.]+,1,/);
  const wrong = tsad(["detect", address, "--query", "SELECT nothing FROM readings"]);
  expect(wrong).toMatchObject({ status: 2, stderr: expect.stringContaining('column "nothing" does not exist') });
  expect(stderr + wrong.stderr).not.toContain(PASSWORD);
});

test("a query cannot write", () => {
  postgres.sql("CREATE SEQUENCE counter");
  for (const query of [
    "DELETE FROM readings RETURNING *",
    "SELECT 1; COMMIT; DELETE FROM readings",
    "SELECT nextval('counter')",
  ])
    expect(tsad(["detect", postgres.url, "--query", query], { env }).status).toBe(2);
  expect(postgres.sql("SELECT count(*) FROM readings; SELECT is_called FROM counter")).toBe("20000\nf");
});

test("the example of a daily table is followed from cron into tables, through a restart of the database", async () => {
  const config = JSON.parse(readFileSync(example("monitors/daily-orders.json"), "utf8"));
  config.source.config.database = postgres.url;
  config.sinks = ["rows", "incidents"].map((content) => ({ type: "SQL", config: { database: postgres.url, content } }));
  const cwd = scratch({ "orders.json": JSON.stringify(config) });
  const once = () => tsad(["watch", "orders.json", "--once"], { cwd, env });
  expect(once()).toMatchObject({ status: 0, stderr: "" });
  expect(
    postgres.sql(
      "SELECT count(*), sum(is_anomaly), sum(value)::int = (SELECT sum(amount)::int FROM orders) FROM tsad_rows",
    ),
  ).toBe("398|0|t");

  await postgres.stop();
  expect(once().status).toBe(1);
  await postgres.start();
  // One store's rows arrive after the other's.
  for (const [store, amount] of [
    ["north", 1020],
    ["o''hare; --", 300],
  ]) {
    postgres.sql(`SET TimeZone = 'UTC'; INSERT INTO orders VALUES (current_date - 1, '${store}', ${amount})`);
    expect(once().status).toBe(0);
  }
  expect(once().status).toBe(0);
  expect(postgres.sql("SELECT count(*) FROM tsad_rows")).toBe("400");
  expect(postgres.sql("SELECT status, labels, series_count FROM tsad_incidents ORDER BY 1").split("\n")).toEqual([
    `open|{"store":"o'hare; --"}|1`,
    "resolved|{}|0",
  ]);
  for (const file of readdirSync(join(cwd, "tsad-data")))
    expect(readFileSync(join(cwd, "tsad-data", file)).includes(PASSWORD)).toBe(false);
});
