import { blueprintOf, createMatrix, KeyedDetectors, runPipeline, SeededRandom, ZScore } from "@tsad/core";
import { launchChromium } from "tsad-tooling/browser";
import { beforeAll, expect, test } from "vitest";
import { DetectionReport } from "./index.js";

const ROWS = 1_000_000;
const SPIKE = 654_321;
const HOSTILE = "</script><img src=x onerror=alert(1)>";
const timeOf = (row) => Date.UTC(2024, 0, 1) + 1000 * row;

let browser: Awaited<ReturnType<typeof launchChromium>>;
let html: string;
let spikeValue: number;

beforeAll(async () => {
  const random = new SeededRandom(1);
  const values = Float64Array.from({ length: 2 * ROWS }, (_, i) => 1e9 + random.normal() + (i === 2 * SPIKE ? 80 : 0));
  spikeValue = values[2 * SPIKE];
  const data = {
    ...createMatrix(ROWS, 2, values),
    names: [HOSTILE, "calm"],
    times: Float64Array.from({ length: ROWS }, (_, row) => timeOf(row)),
  };
  const truth = Float64Array.from({ length: ROWS }, (_, row) => Number(row === SPIKE));
  const report = new DetectionReport(true);
  await runPipeline(
    { features: data.names, blocks: [{ data, truth }] },
    new KeyedDetectors(blueprintOf(ZScore({ warmUp: 100 }))),
    [report],
  );
  html = report.toHtml({ title: HOSTILE });
  browser = await launchChromium();
  return () => browser.close();
});

async function open(options = {}, content = html) {
  const page = await browser.newPage({ offline: true, ...options });
  const problems = [];
  for (const event of ["pageerror", "dialog", "request"])
    page.on(event, (what) => problems.push(`${event}: ${what.url?.() ?? what}`));
  page.on("console", (message) => problems.push(message.text()));
  await page.setContent(content);
  await page.waitForSelector("canvas");
  const shown = async () => (await page.getAttribute(".series", "data-shown")).split(",").map(Number);
  return { page, problems, shown };
}

/** Where the highest pixel of the line lies in a chart, as shares of the plotting area. */
const topOfLine = (page, index) =>
  page
    .locator(".u-wrap")
    .nth(index)
    .evaluate(async (wrap) => {
      await new Promise(requestAnimationFrame);
      const canvas = wrap.querySelector("canvas");
      const area = wrap.querySelector(".u-over");
      const { data } = canvas
        .getContext("2d")
        .getImageData(area.offsetLeft, area.offsetTop, area.offsetWidth, area.offsetHeight);
      const pixel = data.findIndex((red, i) => i % 4 === 0 && data[i + 2] - red > 50 && data[i + 3] > 150) / 4;
      return {
        x: (pixel % area.offsetWidth) / area.offsetWidth,
        y: Math.floor(pixel / area.offsetWidth) / area.offsetHeight,
      };
    });

test("a million rows take under 3 MB, load offline, and keep a one-row spike", async () => {
  expect(Buffer.byteLength(html)).toBeLessThan(3e6);
  const { page, problems } = await open();
  const top = await topOfLine(page, 0);
  expect(top.x).toBeCloseTo(SPIKE / ROWS, 2);
  expect(top.y).toBeLessThan(0.3);
  expect(await page.locator(".figures > svg").count()).toBe(2);
  expect(problems).toEqual([]);
});

test("names from the data stay text", async () => {
  const { page } = await open();
  expect([
    await page.textContent("h1"),
    await page.textContent(".caption span"),
    await page.locator("img").count(),
  ]).toEqual([HOSTILE, HOSTILE, 0]);
});

test("an event's row jumps to it, down to single rows", async () => {
  const { page, shown } = await open();
  await page.click("tr:has-text('2024-01-08 13:45:21')");
  expect(await shown()).toEqual([timeOf(SPIKE - 50), timeOf(SPIKE + 50)]);
});

test("the hover gives the input's own value, what was expected, and the band", async () => {
  const { page } = await open();
  await page.click("tr:has-text('2024-01-08 13:45:21')");
  await page.locator(".u-over").first().hover();
  const text = await page.waitForSelector("output:has-text('expected')").then((output) => output.textContent());
  const [value, expected, lower, upper] = text.match(/1?\d{9}[.\d]*/g).map(Number);
  expect(value).toBe(spikeValue);
  // Standard normal noise around 1e9.
  expect(expected).toBeCloseTo(1e9, 0);
  expect(upper - expected).toBeGreaterThan(2);
  expect(expected - lower).toBeCloseTo(upper - expected, 1);
});

test("dragging in one chart zooms them all", async () => {
  const { page, shown, problems } = await open();
  await page.locator(".u-over").first().scrollIntoViewIfNeeded();
  const { x, y, width } = await page.locator(".u-over").first().boundingBox();
  await page.mouse.move(x + 0.6 * width, y + 20);
  await page.mouse.down();
  await page.mouse.move(x + 0.8 * width, y + 20, { steps: 4 });
  await page.mouse.up();
  expect(((await shown())[0] - timeOf(0)) / 1000 / ROWS).toBeCloseTo(0.6, 2);
  expect((await topOfLine(page, 2)).x).toBeCloseTo((SPIKE / ROWS - 0.6) / 0.2, 1);
  await page.click("button[title='Show all']");
  expect([await shown(), problems]).toEqual([[expect.closeTo(timeOf(0), -6), expect.closeTo(timeOf(ROWS), -6)], []]);
});

test("an event of a folded series opens its charts", async () => {
  const keys = Array.from({ length: 15 * 40 }, (_, i) => `h${i % 15}`);
  const values = Float64Array.from(keys, (_, i) =>
    Math.floor(i / 15) === 30 ? 99 - (i % 15) : Math.floor(i / 15) % 2,
  );
  const report = new DetectionReport();
  const feed = { features: ["x0"], blocks: [{ data: createMatrix(keys.length, 1, values), keys }] };
  await runPipeline(feed, new KeyedDetectors(blueprintOf(ZScore({ warmUp: 10 }))), [report]);
  const { page, problems } = await open({}, report.toHtml({ title: "fleet" }));
  await page.click("tr:has-text('h14')");
  expect([
    await page.locator("details[open] summary").allTextContents(),
    await page.locator("details canvas").count(),
    problems,
  ]).toEqual([["h14"], 2, []]);
});

test("it is dark in the dark, and fits a phone", async () => {
  const { page } = await open({ colorScheme: "dark", viewport: { width: 375, height: 700 } });
  expect(
    await page.evaluate(() => [getComputedStyle(document.body).backgroundColor, document.documentElement.scrollWidth]),
  ).toEqual(["rgb(18, 22, 28)", 375]);
});
