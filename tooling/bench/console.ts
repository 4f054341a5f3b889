import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MINUTE, SeededRandom } from "@tsad/core";
import { type Bench, time } from "../src/bench/bench.js";
import { launchChromium } from "../src/browser.js";
import { startServed } from "../src/served.js";

const SERIES = 10_000;
const INCIDENTS = 1000;
const ROWS = 150;
const FAULT_ROW = 120;
/** Faults that are further apart than two steps are incidents of their own. */
const APART_MS = 5 * MINUTE;
const ROUNDS = 3;

/**
 * Every ten series have a stretch of time of their own, and one of them has a fault. Most have therefore stopped, which
 * gives many more incidents, all open.
 */
async function fill(url: string): Promise<void> {
  const random = new SeededRandom(1);
  const origin = Date.now() - INCIDENTS * APART_MS - ROWS * MINUTE;
  const atOnce = 200;
  for (let first = 0; first < SERIES; first += atOnce) {
    const data = Array.from({ length: atOnce * ROWS }, (_, place) => {
      const series = first + Math.floor(place / ROWS);
      const row = place % ROWS;
      const group = Math.floor((series * INCIDENTS) / SERIES);
      const isFault = series % (SERIES / INCIDENTS) === 0 && row === FAULT_ROW;
      return {
        labels: { host: `host-${series}`, rack: `r${group}` },
        time: origin + group * APART_MS + row * MINUTE,
        value: (isFault ? 200 : 100) + random.normal(),
      };
    });
    const headers = { "content-type": "application/json" };
    const reply = await fetch(`${url}/series`, { method: "POST", headers, body: JSON.stringify({ data }) });
    if (!reply.ok) throw new Error(await reply.text());
    await reply.arrayBuffer();
  }
}

export default async function (bench: Bench): Promise<void> {
  const data = mkdtempSync(join(tmpdir(), "tsad-bench-"));
  const browser = await launchChromium();
  let served = await startServed(["--data", data]);
  try {
    await fill(served.url);
    // After a restart nothing is in memory, so the first view of each kind pays for that.
    await served.stop();
    served = await startServed(["--data", data]);
    const listed = async (query: string): Promise<{ items: { id: string }[]; total: number }> =>
      (await fetch(`${served.url}/console/incidents?${query}`)).json();
    const [{ total }, { items }] = await Promise.all([listed(""), listed("q=spike")]);
    console.log(`Incidents: ${total}.`);
    if (total < INCIDENTS) throw new Error(`There are only ${total} incidents.`);
    const views = [
      ["incidents", "", "main svg"],
      ["incidents, searched", "incidents?q=spike&page=40", "main svg"],
      ["an incident", `incidents/${items[0].id}`, "canvas"],
      ["series", "series", "main svg"],
      ["series, searched and sorted", "series?q=host%3Dhost-*&sort=score&page=100", "main svg"],
      ["a series", "series/series?key=host%3Dhost-5000,rack%3Dr500", "canvas"],
      ["monitors", "monitors", "dl"],
    ];
    const page = await browser.newPage();
    for (const [name, address, selector] of views) {
      await bench.require({
        job: `${name}: from the address to the drawn view, slowest of ${ROUNDS}`,
        size: "10,000 series, over 1,000 incidents",
        unit: "s",
        atMost: 1,
        async measure() {
          let slowest = 0;
          for (let round = 0; round < ROUNDS; round++) {
            await page.goto("about:blank");
            const { seconds } = await time(async () => {
              await page.goto(`${served.url}/#/${address}`, { waitUntil: "commit" });
              await page.waitForFunction((wanted) => document.querySelector(wanted) !== null, selector);
              await page.evaluate(() => new Promise(requestAnimationFrame));
            });
            slowest = Math.max(slowest, seconds);
          }
          return slowest;
        },
      });
    }
  } finally {
    await Promise.all([browser.close(), served.stop()]);
    rmSync(data, { recursive: true });
  }
}
