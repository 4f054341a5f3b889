import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { Alertmanager, Prometheus, Slack, SqlSource } from "../index.js";
import { bind } from "../sql/database.js";
import { prometheusLabels } from "./labels.js";
import { encodeWriteRequest } from "./write-request.js";

async function peer(answer = (_request, reply) => reply.end("ok")) {
  const requests = [];
  const server = createServer(async (request, reply) => {
    requests.push({
      url: request.url,
      headers: request.headers,
      body: Buffer.concat(await request.toArray()).toString(),
    });
    answer(requests.at(-1), reply);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close().closeAllConnections();
    vi.unstubAllEnvs();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

async function readAll(options, notice = undefined) {
  const blocks = [];
  const poller = Prometheus({ query: "up", ...options }).poller({ notice });
  for await (const block of poller.read({ after: 61_000, until: 250_000, memo: {} })) blocks.push(block);
  return blocks;
}

const labels = { __name__: "hits", host: "<!channel> & <@U1>", severity: "low" };
const incident = {
  ...{ id: "abc", status: "open", change: "opened", start: "2024-06-10T12:00:00.000Z", end: null, severity: "warning" },
  ...{ reason: "dip", labels, seriesCount: 1, monitor: "shop" },
  series: [{ key: "k", labels, value: 12.5, expected: 100, lower: 90, upper: 110 }],
};
const outcomeOf = (...incidents) => ({ blocks: [], series: [], events: [], incidents });

test("a query is aligned, carries its credentials, is tried again, and passes on warnings", async () => {
  const result = [
    {
      metric: { job: "a" },
      values: [
        [120, "1.5"],
        [180, "NaN"],
        [240, "+Inf"],
      ],
    },
  ];
  const { url, requests } = await peer((_request, reply) =>
    requests.length === 1
      ? reply.writeHead(429, { "retry-after": "0.01" }).end()
      : reply.end(JSON.stringify({ status: "success", warnings: ["a store is slow"], data: { result } })),
  );
  vi.stubEnv("PROM_SECRET", "sesame\n");
  const notices = [];
  const options = { url: `${url}/prom/`, secretEnv: "PROM_SECRET", tenant: "shop" };
  const [{ data, keys }] = await readAll(options, (message) => notices.push(message));
  expect([[...data.times], [...data.values], keys[0]]).toEqual([
    [120e3, 180e3, 240e3],
    [1.5, Number.NaN, Number.NaN],
    '{job="a"}',
  ]);
  expect(notices).toEqual(['Prometheus warns: "a store is slow"']);
  await readAll({ ...options, username: "me" });
  expect(requests.slice(1)).toMatchObject([
    {
      url: "/prom/api/v1/query_range",
      body: expect.stringContaining("start=120&end=240&step=60"),
      headers: { authorization: "Bearer sesame", "x-scope-orgid": "shop" },
    },
    { headers: { authorization: `Basic ${btoa("me:sesame")}` } },
  ]);
});

test("a server that hangs, redirects or refuses gives an error that says so", async () => {
  await expect(readAll({ url: (await peer(() => {})).url, timeoutMs: 20 })).rejects.toThrow("did not answer within");
  const elsewhere = await peer();
  const { url } = await peer((_request, reply) => reply.writeHead(307, { location: elsewhere.url }).end());
  await expect(readAll({ url })).rejects.toThrow("answered 307. Check the address.");
  expect(elsewhere.requests).toEqual([]);
  const guarded = await peer((_request, reply) => reply.writeHead(401).end("sesame is wrong"));
  await expect(readAll({ url: guarded.url })).rejects.toThrow(/401\. Check secretEnv/);
});

test("an alert whose labels change is ended and begun again, also by a later writer", async () => {
  const { url, requests } = await peer();
  const writer = Alertmanager({ url, labels: { team: "web" } }).open();
  writer.resume([incident]);
  await writer.write(
    outcomeOf({ ...incident, severity: "critical" }, { ...incident, severity: "critical", status: "resolved" }),
  );
  await writer.close();
  const alerts = requests.flatMap(({ body }) => JSON.parse(body));
  expect(alerts.map((alert) => [alert.labels.severity, Date.parse(alert.endsAt) > Date.now()])).toEqual([
    ["warning", false],
    ["critical", true],
    ["critical", false],
  ]);
  expect(alerts[0].labels).toMatchObject({
    alertname: "TsadAnomaly",
    metric: "hits",
    exported_severity: "low",
    team: "web",
  });
});

test("a Slack message has the figures and the link, and no label can mention anyone", async () => {
  const { url, requests } = await peer();
  vi.stubEnv("SLACK_WEBHOOK_URL", url);
  const writer = Slack().open({ consoleUrl: "https://tsad.example/" });
  await writer.write(outcomeOf({ ...incident, labels: { ...labels, long: "x".repeat(500) } }));
  const [{ body }] = requests;
  const [header, section] = JSON.parse(body).blocks;
  expect(body.match(/<[^>]*>/g)).toEqual(["<https://tsad.example/#/incidents/abc|Open in the console>"]);
  expect(header.text.text).toMatch(/^Warning: shop: dip in hits host=&lt;!channel&gt;/);
  expect(header.text.text.length).toBe(150);
  expect(section.text).toMatchObject({
    type: "plain_text",
    text: expect.stringContaining("value 12.5, expected 100 (90 to 110)"),
  });
});

test("labels become valid and sorted, and a write request has the protocol's bytes", () => {
  expect(prometheusLabels({ monitor: "m" }, { "store id": "1", "1st": "x", monitor: "own", empty: "" })).toEqual([
    ["exported_monitor", "own"],
    ["label_1st", "x"],
    ["monitor", "m"],
    ["store_id", "1"],
  ]);
  const bytes = encodeWriteRequest([{ labels: [["a", "b"]], samples: [[1, 300]] }]);
  expect(bytes.toString("hex")).toBe("0a16 0a06 0a0161 120162 120c 09000000000000f03f 10ac02".replaceAll(" ", ""));
});

test("only a real parameter of a query is bound, and no spec holds a password", () => {
  expect(bind("SELECT ':since', a::since /* $1 */ WHERE t > :since OR u > $1;", 7, "$")).toEqual([
    "SELECT ':since', a::since /* $1 */ WHERE t > $1 OR u > $2",
    [7, 7],
  ]);
  for (const database of ["postgres://me:sesame@db/x", "postgres://db/x?password=sesame"])
    expect(() => SqlSource({ database, query: "SELECT 1" })).toThrow(/^(?!.*sesame).*holds a password/);
});
