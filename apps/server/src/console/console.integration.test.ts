import { setTimeout as sleep } from "node:timers/promises";
import { SeededRandom } from "@tsad/core";
import { accessibilityProblems } from "tsad-tooling/accessibility";
import { launchChromium } from "tsad-tooling/browser";
import { freePort, waitUntil } from "tsad-tooling/machine";
import { LAUNCHER } from "tsad-tooling/paths";
import { startServed } from "tsad-tooling/served";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { client, dataFolder, fleet, peer, serve } from "../service.support.js";

const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
let browser: Awaited<ReturnType<typeof launchChromium>>;

beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser.close());

/** The test fails if the page throws, or asks anything of another origin. */
async function visit(address, options = {}) {
  const page = await browser.newPage({ timezoneId: "UTC", ...options });
  const problems = [];
  page.setDefaultTimeout(30_000);
  page.on("pageerror", (error) => problems.push(error));
  page.on(
    "request",
    (request) => new URL(request.url()).origin === new URL(address).origin || problems.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });
  await page.goto(address);
  return {
    page,
    sees: (text) => page.getByText(text).first().waitFor(),
    press: (name) => page.getByRole("button", { name, exact: true }).last().click(),
    follow: (name) => page.getByRole("link", { name }).first().click(),
    texts: (selector, expected) =>
      vi.waitFor(async () => expect(await page.locator(selector).allTextContents()).toEqual(expected), 30_000),
  };
}

async function demo(args = [], env = {}) {
  const served = await startServed(["--demo", ...args], env, [process.execPath, LAUNCHER, "watch"]);
  onTestFinished(() => served.stop("SIGTERM"));
  const { get } = client(served.url);
  await waitUntil("the demo", async () => (await get("/monitors")).data.every(({ status }) => status === "ok"));
  return { ...served, get };
}

test("on call: three spikes among 300 entities are found and dealt with, while points arrive and across a restart", async () => {
  const flags = ["--data", dataFolder(), "--port", String(await freePort()), "--log-level", "info"];
  const start = () => startServed(flags, { TSAD_TOKEN: "s3cret" });
  let served = await start();
  onTestFinished(() => served.stop());
  const random = new SeededRandom(4);
  const origin = Date.now() - 400 * 60_000;
  const collect = (entity, first, vectors) => {
    const data = vectors.map((vector, i) => ({
      vector,
      createdAt: new Date(origin + 60_000 * (first + i)).toISOString(),
    }));
    return client(served.url).call("POST", "/collect", { entity, data }, { authorization: "Bearer s3cret" });
  };
  const calm = (count, width) =>
    Array.from({ length: count }, () => Array.from({ length: width }, () => 5 + random.uniform()));
  const hostile = "<img src=x onerror=alert(1)>";
  await Promise.all(Array.from({ length: 297 }, (_, i) => collect(`quiet-${i}`, 392, calm(8, 3))));
  await collect(
    "wide",
    0,
    calm(400, 20).map((vector, row) => (row === 70 ? vector.with(13, 50) : vector)),
  );
  await collect(hostile, 300, [...calm(99, 1), [900]]);
  await collect("pump", 290, [...calm(99, 1), [300]]);
  await collect("wide", 399, calm(1, 20));

  const { page, sees, press, follow, texts } = await visit(served.url);
  await page.getByLabel("Token").fill("wrong");
  await press("Sign in");
  await sees("does not take that token");
  await page.getByLabel("Token").fill("s3cret");
  await press("Sign in");
  await page.getByLabel("Search incidents").fill("anomaly");
  await texts("h3", [`Anomaly in ${hostile}`, "Anomaly in pump", "Anomaly in wide"]);
  expect(await page.locator("img").count()).toBe(0);

  // Its fault is 330 points old, in one of 20 values, and its last time is repeated.
  await follow("Anomaly in wide");
  await sees(/x13 was 50 where it is usually 5\.\d/);
  await page.getByRole("application", { name: "Chart of x13" }).focus();
  await page.keyboard.press("Home");
  for (const key of ["PageDown", "PageDown", "PageDown", ...Array(10).fill("ArrowRight")])
    await page.keyboard.press(key);
  await sees(
    `${new Date(origin + 70 * 60_000)
      .toISOString()
      .replace("T", " ")
      .replace(/(\.000)?Z/, "")}: 50`,
  );
  await follow(/^All$/);
  await sees("401 rows");
  expect(Number((await page.locator("[data-shown]").getAttribute("data-shown")).split(",")[0])).toBe(origin);

  await follow(/^Incidents/);
  await follow("Anomaly in pump");
  await sees("100 rows");
  const chart = page.getByRole("application").first();
  await chart.focus();
  await chart.hover();
  await collect("pump", 390, [[-400]]);
  await sees("101 rows");
  expect(await chart.evaluate((over) => over === document.activeElement)).toBe(true);
  expect(await page.locator(".caption output").first().textContent()).toMatch(/: +5\.\d/);

  await page.getByRole("button", { name: "Acknowledge" }).press("Enter");
  await sees("Acknowledged at");
  await texts("button:focus", ["Undo"]);
  await page.keyboard.press("Enter");
  await page.getByRole("button", { name: "Acknowledge" }).waitFor();
  await press("Silence");
  await sees("This covers 1 series.");
  await page.getByLabel("A note").fill(hostile);
  await press("Silence");
  await sees("Silenced at");

  served.process.kill("SIGSTOP");
  await sees("The service does not answer.");
  await texts(".pulse", ["Offline"]);
  await served.stop("SIGKILL");
  served = await start();
  await texts(".pulse", ["Live"]);
  await page.reload();
  await sees("101 rows");
  await texts("h1, blockquote", ["Anomaly in pump", hostile]);
  await press("Undo");
  await press("No anomaly");
  await press("Mark");
  await sees("Marked as no anomaly");
  await follow(/^Incidents/);
  await follow("Marked");
  await texts("h3", ["Anomaly in pump"]);
  await press("Sign out");
  await page.getByLabel("Token").waitFor();
});

test("an analyst follows an alert's link, browses history in another zone, and tries a least change", async () => {
  const links = new Set();
  const url = await peer(({ body, url: path }, reply) => {
    for (const [link] of body.matchAll(/http:[^"|<>]+#\/incidents\/\w+/g))
      links.add(`${path.includes("alerts")} ${link}`);
    reply.end("ok");
  });
  const served = await demo(["--slack", "--alertmanager", url], { SLACK_WEBHOOK_URL: `${url}/hook` });
  const { id, start } = (await served.get("/incidents")).data.find(({ labels }) => labels.region === "europe");
  const link = `${served.url}/#/incidents/${id}`;
  await vi.waitFor(() => expect([...links]).toEqual(expect.arrayContaining([`true ${link}`, `false ${link}`])), 30_000);

  const { page, sees, press, follow, texts } = await visit(link);
  await sees("region=europe accounts for all of the fall");
  await page.getByLabel("Time zone").selectOption("Asia/Tokyo");
  await page.reload();
  await sees(new Date(Date.parse(start) + 9 * 3_600_000).toISOString().slice(11, 16));
  await follow("service=login, region=europe");
  await texts("#shown h2", ["service=login, region=europe"]);

  await follow(/^Series/);
  await sees("36 series");
  await page.getByLabel("Search series").fill("region=asia");
  await sees("12 matching series");
  await page.getByLabel("Monitor").selectOption("requests");
  await follow("Name");
  await texts("tbody tr:first-child a", ["service=catalog, region=asia"]);
  await follow("service=login");
  await sees(/ in service=login, region=asia/);
  await follow("1 day");
  await sees(/^1,44\d rows/);
  await follow("Earlier");
  await page.waitForURL(/to=/);
  await page.waitForSelector("[aria-busy=true]", { state: "detached" });
  const { x, y, width } = await page.getByRole("application").first().boundingBox();
  await page.mouse.move(x + width / 4, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + width / 2, y + 50, { steps: 4 });
  await page.mouse.up();
  await sees(/^3[56]\d rows/);

  await follow(/^requests$/);
  await sees("Healthy");
  await page.getByLabel("Direction").selectOption("down");
  await page.getByLabel("Least change").fill("30%");
  await press("Try");
  await sees("1 incident would have fired");
  await page.reload();
  await sees("No longer fires");
  expect(JSON.parse(await page.locator("pre").first().textContent())).toEqual({ direction: "down", minChange: "30%" });
});

test("every view passes the accessibility checker and fits, on a desk in the light and on a phone in the dark", async () => {
  const { url, call, get } = await serve();
  const visits = [await visit(url), await visit(url, { ...PHONE, colorScheme: "dark" })];
  async function check(address, text, action = undefined) {
    for (const { page, sees, press } of visits) {
      await page.goto(`${url}/${address}`);
      if (action) await press(action);
      await sees(text);
      await page.waitForSelector("[aria-busy=true]", { state: "detached" });
      expect([address, await accessibilityProblems(page)]).toEqual([address, []]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(page.viewportSize().width);
      await page.keyboard.press("Escape");
    }
  }
  await check("#/", "No series yet");
  const points = fleet(12, 120, (host, minute) => (minute > 117 || (minute === 60 && host === 0) ? 300 : undefined));
  await call("POST", "/series", { data: points.flat() });
  const [open, resolved] = (await get("/incidents")).data;
  await call("PUT", `/console/marks/${resolved.id}`, {
    kind: "silenced",
    labels: { host: "x".repeat(90) },
    duration: "1h",
  });
  await check("#/", "1 open");
  await check(`#/incidents/${open.id}`, "120 rows");
  await check(`#/incidents/${open.id}`, "Give a label", "Silence");
  await check(`#/incidents/${resolved.id}`, "Silenced at");
  await check("#/incidents/gone", "There is no such incident");
  await check("#/series", "12 series");
  await check("#/monitors", "Pushed");
  await check("#/monitors/series?direction=down", "would have fired");
  await check("#/silences", "End now");
  await check("docs", "POST /series");
  await check(`#/series/series?key=${encodeURIComponent("host=h0,zone=eu")}`, "120 rows");
  const { page, sees } = visits[1];
  await page.getByRole("application").first().tap();
  await sees(/: +[\d.]+, expected 100/);
});

test("a page of another site can neither act nor frame the console", async () => {
  const { url, call, get } = await serve();
  await call("POST", "/series", { data: fleet(1, 60, (_, minute) => (minute === 59 ? 300 : undefined)).flat() });
  const [{ id }] = (await get("/incidents")).data;
  const other = await peer((_, reply) =>
    reply.setHeader("content-type", "text/html").end(`<iframe src="${url}"></iframe>`),
  );
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(other);
  const requests = [
    ["PUT", `/console/marks/${id}`, { kind: "acknowledged" }],
    ["POST", "/silences", { labels: {}, duration: "1h" }],
    ["POST", "/collect", { entity: "e", data: [{ vector: [1] }] }],
  ];
  for (const [method, path, body] of requests)
    for (const type of ["application/json", "application/x-www-form-urlencoded", "text/plain", ""])
      await page.evaluate(
        ([address, method, text, type]) =>
          fetch(address, { method, body: new Blob([text], { type }), referrerPolicy: "no-referrer" }).catch(() => {}),
        [url + path, method, JSON.stringify(body), type],
      );
  await sleep(200);
  expect([(await get("/console/overview")).unattended, (await get("/silences")).data, await get("/entities")]).toEqual([
    1,
    [],
    [],
  ]);
  expect(await page.frames()[1].locator(".brand").count()).toBe(0);
});
