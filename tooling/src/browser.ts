import { type Browser, chromium } from "playwright-core";
import { ensureAptPackages, findProgram } from "./machine.js";

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

export function launchChromium(): Promise<Browser> {
  if (!findProgram("chromium")) ensureAptPackages("chromium", "fonts-dejavu-core");
  return chromium.launch({ executablePath: findProgram("chromium"), args: OFFLINE });
}
