import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SeededRandom } from "@tsad/core";
import { onTestFinished } from "vitest";
import { startService } from "./index.js";

export function dataFolder() {
  const folder = mkdtempSync(join(tmpdir(), "tsad-serve-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function client(url) {
  async function call(method, path, body, headers = {}) {
    const text = body === undefined || typeof body === "string" ? body : JSON.stringify(body);
    const reply = await fetch(url + path, {
      method,
      body: text,
      headers: { ...(body !== undefined && { "content-type": "application/json" }), ...headers },
    });
    return {
      status: reply.status,
      body: await (reply.headers.get("content-type")?.includes("json") ? reply.json() : reply.text()),
    };
  }
  const batch = (entity, vectors) => ({
    entity,
    data: vectors.map((vector) => (Array.isArray(vector) ? { vector } : vector)),
  });
  return {
    call,
    get: async (path) => (await call("GET", path)).body,
    collect: (entity, vectors) => call("POST", "/collect", batch(entity, vectors)),
    predict: (entity, vectors) => call("POST", "/predict", batch(entity, vectors)),
  };
}

/** A service in this process, on a free loopback port, for one test. */
export async function serve(options = {}, registry = undefined) {
  const data = options.data ?? dataFolder();
  const service = await startService({ port: 0, env: {}, logLevel: "silent", ...options, data }, registry);
  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= service.close();
    return closing;
  };
  onTestFinished(close);
  return { ...service, ...client(service.url), data, close };
}

export function cloud(count, seed = 1, width = 2) {
  const random = new SeededRandom(seed);
  return Array.from({ length: count }, () => Array.from({ length: width }, () => random.normal()));
}

/** A peer on loopback. `answer` gets each request with its body. */
export async function peer(answer) {
  const server = createServer(async (request, reply) =>
    answer(Object.assign(request, { body: Buffer.concat(await request.toArray()).toString() }), reply),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A point a minute from each host, for POST /series. `valueAt` may change a value, or with null leave the point out. */
export function fleet(hosts, minutes, valueAt = () => undefined) {
  const random = new SeededRandom(3);
  return Array.from({ length: minutes }, (_, minute) =>
    Array.from({ length: hosts }, (_, host) => {
      const normal = 100 + random.uniform();
      const value = valueAt(host, minute);
      const labels = { host: `h${host}`, zone: host < 0.75 * hosts ? "eu" : "us" };
      return value === null
        ? []
        : { labels, time: new Date(1.7e12 + 6e4 * minute).toISOString(), value: value ?? normal };
    }).flat(),
  );
}
