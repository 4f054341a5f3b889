import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished, test } from "vitest";
import { waitUntil } from "./machine.js";
import { ROOT } from "./paths.js";
import { startServed } from "./served.js";

test("SIGTERM to `npm start -- serve` ends the service", async () => {
  const data = mkdtempSync(join(tmpdir(), "tsad-start-"));
  onTestFinished(() => rmSync(data, { recursive: true }));
  const served = await startServed(["--data", data], {}, ["npm", "--prefix", ROOT, "start", "-s", "--", "serve"]);
  await served.stop("SIGTERM");
  const isGone = () =>
    fetch(`${served.url}/health`).then(
      () => false,
      () => true,
    );
  await waitUntil("the end of the service", isGone, 30);
});
