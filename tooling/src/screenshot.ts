// npx tsx tooling/src/screenshot.ts PAGE.html PICTURE.png [WIDTHxHEIGHT] [light|dark]
import { pathToFileURL } from "node:url";
import { launchChromium } from "./browser.js";

const [file, path, size = "1150x985", scheme] = process.argv.slice(2);
const [width, height] = size.split("x").map(Number);
const browser = await launchChromium();
const page = await browser.newPage({
  viewport: { width, height },
  colorScheme: scheme === "dark" ? "dark" : "light",
});
await page.goto(pathToFileURL(file).href);
await page.screenshot({ path });
await browser.close();
