import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { blueprintOf, KeyedDetectors, runPipeline, ZScore } from "@tsad/core";
import fc from "fast-check";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";
import { rowTexts, tokenize } from "./csv/tokenizer.js";
import { csvCell, FileSink, InfluxDB, openFeed, readDataset, readTable, Webhook } from "./index.js";

const folder = mkdtempSync(join(tmpdir(), "tsad-io-"));
afterAll(() => rmSync(folder, { recursive: true }));

const INPUT =
  "time;v;note\n2024-01-13 11:00;-1,5;=1+2\n2024-01-13 12:00;0,5;@a\n2024-01-13 13:00;2,5;a,b\n2024-01-13 14:00;20,5;-7\n";
const SCORES = [Number.NaN, Number.NaN, 3 / Math.SQRT2, 10];

async function run(sink, input = INPUT, options = {}) {
  await runPipeline(await openFeed(Buffer.from(input), options), new KeyedDetectors(blueprintOf(ZScore())), [
    await sink.open(),
  ]);
}

async function written(name, config = {}, input = INPUT) {
  await run(FileSink({ path: join(folder, name), bands: false, ...config }), input);
  return join(folder, name);
}

test("CSV keeps every cell, guards formulas and leaves negative numbers alone", async () => {
  expect(readFileSync(await written("out.csv"), "utf8").split("\n")).toEqual([
    "time,v,note,anomaly_score,is_anomaly",
    "2024-01-13 11:00,-1.5,'=1+2,,",
    "2024-01-13 12:00,0.5,'@a,,",
    `2024-01-13 13:00,2.5,"a,b",${SCORES[2]},0`,
    "2024-01-13 14:00,20.5,-7,10,1",
    "",
  ]);
});

test("the band follows the flag, by feature where there are several", async () => {
  const one = readFileSync(await written("one.csv", { bands: true }), "utf8").split("\n");
  expect([one[0], one[4]]).toEqual([
    "time,v,note,anomaly_score,is_anomaly,expected,lower,upper",
    "2024-01-13 14:00,20.5,-7,10,1,0.5,-5.5,6.5",
  ]);
  expect(readFileSync(await written("two.csv", { bands: true }, "a,b\n1.5,5.5\n4,2\n"), "utf8")).toContain(
    "is_anomaly,a_expected,a_lower,a_upper,b_expected,b_lower,b_upper\n",
  );
});

test("a name that the input has already gets a prefix, and a formula in the header is guarded", async () => {
  const path = await written("again.csv", {}, "+v,anomaly_score\n1,5\n4,2\n");
  expect(readFileSync(path, "utf8")).toMatch(/^'\+v,anomaly_score,tsad_anomaly_score,is_anomaly\n/);
});

test("whole rows are copied only where no cell needs a guard or trimming", async () => {
  const path = await written("plain.csv", {}, "v,note\n-1,a\n,=b\n, c\n,-d\n5,end\n");
  expect(readFileSync(path, "utf8")).toBe("v,note,anomaly_score,is_anomaly\n-1,a,,\n,'=b,,\n,c,,\n,'-d,,\n5,end,,\n");
});

test("any text reads back from its cell, and never starts a formula", () => {
  const text = fc.string({ unit: fc.constantFrom(...'=+-@\t\r\n ,;"a1é') });
  const property = fc.property(text, (cell) => {
    const [back] = rowTexts(tokenize(Buffer.from(`${csvCell(cell)},x`), { delimiter: 44 }, 1, true), 0);
    expect(back.replace(/^'/, "")).toBe(cell);
    expect(back).not.toMatch(/^[=@]|^[+-].*a/s);
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test.each(["out.csv.gz", "out.jsonl", "out.json", "out.parquet", "out.xlsx"])("%s reads back", async (name) => {
  const table = await readTable(await written(name));
  expect([[...table.numbers("v")], [...table.numbers("anomaly_score")], table.times("time")[0]]).toEqual([
    [-1.5, 0.5, 2.5, 20.5],
    SCORES,
    Date.UTC(2024, 0, 13, 11),
  ]);
});

test("Parquet of several row groups reads back", async () => {
  const values = Array.from({ length: 400_000 }, (_, i) => (i * 37) % 101);
  const { data } = await readDataset(await written("long.parquet", {}, `v\n${values.join("\n")}`), { columns: ["v"] });
  expect(data.rows).toBe(values.length);
  expect(values.every((value, i) => value === data.values[i])).toBe(true);
});

test("a bad cell late in the input leaves the earlier output as it was", async () => {
  writeFileSync(join(folder, "kept.csv"), "earlier");
  await expect(written("kept.csv", {}, `v\n${"1\n5\n".repeat(200_000)}4o0\n`)).rejects.toThrow("line 400002");
  expect(readFileSync(join(folder, "kept.csv"), "utf8")).toBe("earlier");
  expect(readdirSync(folder).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

/** A server on loopback that answers with these statuses, and then with 204. */
async function receiver(...statuses) {
  const requests = [];
  const server = createServer(async (request, reply) => {
    requests.push({
      url: request.url,
      authorization: request.headers.authorization,
      body: Buffer.concat(await request.toArray()).toString(),
    });
    const [status, body] = [statuses.shift() ?? 204].flat();
    reply.writeHead(status).end(body);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

test("a webhook gets events, and again after a failure", async () => {
  const { url, requests } = await receiver(503, 429);
  await run(Webhook({ url, retryDelayMs: 1 }));
  expect(requests).toHaveLength(3);
  expect(JSON.parse(requests[2].body).events).toMatchObject([
    { start: "2024-01-13T14:00:00.000Z", score: 10, feature: "v" },
  ]);
});

test("a refusal is not retried, and its message keeps the path secret", async () => {
  const { url, requests } = await receiver(403);
  await expect(run(Webhook({ url: `${url}/secret` }))).rejects.toThrow(`${url} answered 403`);
  expect(requests).toHaveLength(1);
});

test("a batch that does not fill is sent after a while", async () => {
  const { url, requests } = await receiver();
  await InfluxDB({ url, database: "d", flushMs: 5 })
    .openPoints()
    .write([{ measurement: "m", fields: { n: 3n }, time: 2 }]);
  await vi.waitFor(() => expect(requests).toEqual([{ url: "/write?db=d&precision=u", body: "m n=3i 2000" }]), 10_000);
});

test("the 2.x API gets batches, a token and escaped names", async () => {
  const { url, requests } = await receiver();
  vi.stubEnv("TSAD_TEST_TOKEN", "t0k");
  await run(
    InfluxDB({ url, bucket: "b 1", org: "o", secretEnv: "TSAD_TEST_TOKEN", batchSize: 3, tags: { site: "a b,c=d" } }),
  );
  expect(requests).toHaveLength(2);
  expect(requests[1]).toEqual({
    url: "/api/v2/write?bucket=b+1&org=o&precision=us",
    authorization: "Token t0k",
    body: `anomaly,site=a\\ b\\,c\\=d v=20.5,expected=0.5,lower=-5.5,upper=6.5,anomaly_score=10,is_anomaly=1i ${Date.UTC(2024, 0, 13, 14)}000`,
  });
});

test.each([
  ["points beyond retention policy dropped=1", true],
  ["dropped 1 points outside retention policy of duration 24h0m0s - oldest point m at 2024-01-13T11:00:00Z", true],
  ["dropped 0 points outside retention policy of duration 0s and 1 points outside write window", false],
  ["field type conflict: input field is type float, already exists as type integer dropped=1", false],
])("a partial write of %s: delivered is %s", async (reason, isDelivered) => {
  const message = `failure writing points to database: partial write: ${reason}`;
  const { url, requests } = await receiver([422, JSON.stringify({ code: "unprocessable entity", message })]);
  const points = InfluxDB({ url, bucket: "b", org: "o" }).openPoints();
  await points.write([{ measurement: "m", fields: { v: 1 }, time: 2 }]);
  if (isDelivered) await points.close();
  else await expect(points.close()).rejects.toThrow("answered 422");
  expect(requests).toHaveLength(1);
});
