import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { BatchSender, deliver } from "./http.js";

/** `answer` gets a request's items, and gives a status or a status with headers. */
async function peer(answer) {
  const accepted = [];
  let requests = 0;
  const server = createServer(async (request, reply) => {
    const items = Buffer.concat(await request.toArray())
      .toString()
      .split(",");
    const [status, headers] = [answer(items, requests++)].flat();
    if (status < 300) accepted.push(...items);
    reply.writeHead(status, headers).end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = { url: new URL(`http://127.0.0.1:${server.address().port}`), headers: {} };
  const options = { batchSize: 1000, flushMs: 1000, retries: 2, retryDelayMs: 1, timeoutMs: 10_000 };
  return { endpoint, accepted, requests: () => requests, sender: new BatchSender(endpoint, String, options) };
}

const numbers = (count) => Array.from({ length: count }, (_, i) => String(i));

test("a 413 splits the batch, and a failure between the halves repeats nothing", async () => {
  const { sender, accepted } = await peer((items, request) => (items.length > 3 ? 413 : request === 3 ? 503 : 202));
  await sender.add(numbers(10));
  await sender.close();
  expect(accepted).toEqual(numbers(10));
});

test("an item that is refused is set aside, blocks nothing, and fails the end", async () => {
  const { sender, accepted } = await peer((items) => (items.includes("7") ? 400 : 204));
  await sender.add(numbers(50));
  await sender.flush();
  await sender.add(["later"]);
  await expect(sender.close()).rejects.toThrow("answered 400. Set aside: 1;");
  expect(accepted).toEqual([...numbers(50).filter((item) => item !== "7"), "later"]);
});

test("a peer that refuses everything is not asked once per item", async () => {
  const { sender, requests } = await peer(() => 400);
  await sender.add(numbers(999));
  await expect(sender.close()).rejects.toThrow("Set aside: 999;");
  expect(requests()).toBeLessThan(70);
});

test.each([
  ["seconds", () => "300"],
  ["a date", () => new Date(Date.now() + 300_000).toUTCString()],
])("Retry-After may be minutes, as %s", async (_form, header) => {
  const { endpoint } = await peer(() => [429, { "retry-after": header() }]);
  const { waitMs } = await deliver(endpoint, ["a"], { toBody: String, timeoutMs: 10_000, settle: expect.unreachable });
  expect(waitMs).toBeGreaterThan(280_000);
  expect(waitMs).toBeLessThanOrEqual(300_000);
});
