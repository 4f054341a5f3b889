import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { blueprintOf, RobustZScore, SeededRandom } from "@tsad/core";
import { pythonWith } from "tsad-tooling/machine";
import { LAUNCHER, ROOT } from "tsad-tooling/paths";
import { startServed } from "tsad-tooling/served";
import { expect, onTestFinished, test, vi } from "vitest";
import { client, cloud, dataFolder, fleet, peer, serve } from "./service.support.js";

async function launch(data, args = [], env = {}, command = undefined) {
  const served = await startServed(["--data", data, ...args], env, command);
  onTestFinished(() => served.stop());
  return { ...served, ...client(served.url) };
}

test("the real Jubatus client drives every method", async () => {
  const python = pythonWith("jubatus", ["jubatus==1.1.0"]);
  const data = dataFolder();
  const parameter = {
    nearest_neighbor_num: 2,
    reverse_nearest_neighbor_num: 5,
    method: "inverted_index_euclid",
    parameter: {},
  };
  writeFileSync(
    join(data, "config.json"),
    JSON.stringify({ method: "lof", parameter, converter: { num_rules: [{ key: "*", type: "num" }] } }),
  );
  const { rpcPort } = await launch(data, ["--jubatus", join(data, "config.json"), "--rpc-port", "0"]);
  const seen = JSON.parse(
    execFileSync(python, [join(ROOT, "tooling/peers/server/drive_jubatus.py"), String(rpcPort)], { encoding: "utf8" }),
  );
  // From 10 the neighbours 2 and 1 are 8.5 away on average. Their mean reach distances are 1.5 and 2.
  const farScore = expect.closeTo((8.5 * (1 / 1.5 + 1 / 2)) / 2, 12);
  expect(seen).toEqual({
    first: ["0", "inf"],
    add_bulk: ["1", "2"],
    calc_score: farScore,
    overwrite: expect.closeTo(((Math.hypot(8, 5) + Math.hypot(9, 5)) / 2) * (7 / 12), 12),
    update: farScore,
    clear_row: true,
    get_config: "lof",
    save: [join(data, `127.0.0.1_${rpcPort}_anomaly_model.jubatus`)],
    clear: [true, []],
    load: [true, ["0", "1", "2"]],
    next: "3",
    get_status: expect.objectContaining({ num_id_master: "4", max_id: "3", type: "anomaly" }),
    do_mix: "UnknownMethod",
    absent: "RPCError",
  });
});

test("twenty kills under load lose no acknowledged point, and leave the scores of an unbroken run", async () => {
  const BATCH = 20;
  const data = dataFolder();
  const random = new SeededRandom(8);
  const batchOf = (entity, index) => cloud(BATCH, 1e6 * entity + index, 3);
  const acknowledged = [0, 0, 0, 0];
  let service = await launch(data);
  for (let kill = 0; kill < 20; kill++) {
    const loads = acknowledged.map(async (_, entity) => {
      const send = () => service.collect(`e${entity}`, batchOf(entity, acknowledged[entity])).catch(() => ({}));
      while ((await send()).status === 200) acknowledged[entity]++;
    });
    await sleep(100 + random.integer(700));
    await service.stop("SIGKILL");
    await Promise.all(loads);
    service = await launch(data);
    for (const [entity, count] of acknowledged.entries()) {
      // The one request that was under way may have been committed without a reply.
      acknowledged[entity] = ((await service.get(`/entities/e${entity}`)).points ?? 0) / BATCH;
      expect([count, count + 1]).toContain(acknowledged[entity]);
    }
  }
  const unbroken = await serve();
  for (const [entity, count] of acknowledged.entries()) {
    expect(count).toBeGreaterThan(20);
    for (let index = 0; index < count; index++) await unbroken.collect(`e${entity}`, batchOf(entity, index));
    expect(await service.predict(`e${entity}`, cloud(10, 9, 3))).toEqual(
      await unbroken.predict(`e${entity}`, cloud(10, 9, 3)),
    );
    expect((await service.get(`/entities/e${entity}`)).outliers).toBe(
      (await unbroken.get(`/entities/e${entity}`)).outliers,
    );
  }
});

test("twenty kills under load lose no point of a series and no incident, and open none twice", async () => {
  const data = dataFolder();
  const random = new SeededRandom(9);
  const told = [];
  const url = await peer(({ body }, reply) => reply.end(String(told.push(...JSON.parse(body).incidents))));
  const config = { warmUp: 20, thresholdCriterion: 8 };
  const flags = ["-d", JSON.stringify({ type: "RobustZScore", config }), "--incident-webhook", url];
  const minutes = fleet(20, 6000, (host, minute) =>
    host < 15 && minute % 40 >= 30 && minute % 40 < 34 ? 0 : undefined,
  );
  const replies = [];
  const send = ({ call }, minute) => call("POST", "/series", { data: minutes[minute] });
  const start = () => launch(data, flags, { SOD_ALERT_INTERVAL: "20ms" });
  let service = await start();
  for (let kill = 0; kill < 20; kill++) {
    const load = (async () => {
      for (let sent = 0; sent < 299; sent++) replies.push((await send(service, replies.length)).body.data);
    })().catch(() => {});
    await sleep(100 + random.integer(500));
    await service.stop("SIGKILL");
    await load;
    service = await start();
  }
  replies.push((await send(service, replies.length)).body.data);

  const unbroken = await serve({ detectors: [{ pattern: "*", blueprint: blueprintOf(RobustZScore(config)) }] });
  for (const [minute, reply] of replies.entries()) {
    const expected = (await send(unbroken, minute)).body.data;
    // A request that was committed without a reply is late when it is sent again.
    if (!reply[0].late) expect(reply).toEqual(expected);
  }
  const { data: incidents } = await unbroken.get("/incidents?limit=9999");
  expect(incidents.length).toBeGreaterThan(1);
  expect((await service.get("/incidents?limit=9999")).data).toEqual(incidents);
  await vi.waitFor(async () => expect(await service.get("/metrics")).toContain("tsad_alerts_pending 0\n"), 20_000);
  // A kill between a webhook's answer and its commit repeats that very message.
  const distinct = [...new Set(told.map((incident) => JSON.stringify(incident)))].map((text) => JSON.parse(text));
  expect(
    distinct
      .filter(({ change }) => change === "opened")
      .map(({ id }) => id)
      .sort(),
  ).toEqual(incidents.map(({ id }) => id).sort());
});

test("SIGTERM lets a request that has begun finish", async () => {
  const data = dataFolder();
  const service = await launch(data);
  const [head, tail] = ['{"entity":"e","data":[', '{"vector":[1]}]}'].map((text) => Buffer.from(text));
  let stopped: Promise<number>;
  async function* slowBody() {
    yield head;
    await sleep(1000);
    stopped = service.stop("SIGTERM");
    await sleep(300);
    yield tail;
  }
  const reply = await fetch(`${service.url}/collect`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: slowBody(),
    duplex: "half",
  });
  expect([reply.status, await stopped, (await (await launch(data)).get("/entities/e")).points]).toEqual([200, 0, 1]);
});

test("when the disk takes no more, a write fails and what was acknowledged stays", async () => {
  const data = dataFolder();
  const limited = await launch(data, ["--log-level", "info"], {}, [
    "bash",
    "-c",
    'trap "" XFSZ; ulimit -f 600; exec "$@"',
    "-",
    process.execPath,
    LAUNCHER,
    "serve",
  ]);
  let [points, reply] = [-500, { status: 200 }];
  for (; reply.status === 200; points += 500) reply = await limited.collect("e", cloud(500, points + 500));
  await limited.stop();
  expect([reply.status, points > 0, (await (await launch(data)).get("/entities/e")).points]).toEqual([
    507,
    true,
    points,
  ]);
});
