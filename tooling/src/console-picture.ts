// npx tsx tooling/src/console-picture.ts, after a build: writes docs/console.png.
import { join } from "node:path";
import { launchChromium } from "./browser.js";
import { waitUntil } from "./machine.js";
import { LAUNCHER, ROOT } from "./paths.js";
import { startServed } from "./served.js";

const demo = await startServed(["--demo"], {}, [process.execPath, LAUNCHER, "watch"]);
try {
  await waitUntil(
    "the demo's history",
    async () => !(await (await fetch(`${demo.url}/health`)).text()).includes("learning"),
  );
  const browser = await launchChromium();
  const page = await browser.newPage({
    viewport: { width: 1100, height: 730 },
    deviceScaleFactor: 1.5,
    timezoneId: "UTC",
  });
  await page.goto(demo.url);
  await page.waitForSelector("svg");
  await page.screenshot({ path: join(ROOT, "docs/console.png") });
  await browser.close();
} finally {
  await demo.stop("SIGTERM");
}
