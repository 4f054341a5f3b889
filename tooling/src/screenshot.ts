// npx tsx tooling/src/screenshot.ts PAGE.html PICTURE.png [WIDTH] [light|dark]
import { pathToFileURL } from "node:url";
import { launchChromium } from "./browser.js";

const [file, path, width = "1100", scheme] = process.argv.slice(2);
const browser = await launchChromium();
const page = await browser.newPage({
  viewport: { width: Number(width), height: 600 },
  colorScheme: scheme === "dark" ? "dark" : "light",
});
await page.goto(pathToFileURL(file).href);
await page.screenshot({ path, fullPage: true });
await browser.close();
