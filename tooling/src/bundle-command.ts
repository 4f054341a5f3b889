// Bundles the tsad command, because loading its dependencies file by file takes longer than most jobs.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { ROOT } from "./paths.js";

const RUNNER = join(ROOT, "apps/runner");
/** Native modules cannot be bundled. */
const NATIVE = ["libsql", "@resvg/resvg-js", "webgpu", "@confluentinc/kafka-javascript"];
/** These stay the packages that their makers published, with the terms and credits that their licences ask for. */
const KEPT_APART = ["date-holidays", "ical.js"];

/** A worker is found beside the module that starts it, so workers and chunks all lie in one flat folder. */
const workers = ["packages", "apps"]
  .flatMap((top) => readdirSync(join(ROOT, top)).map((name) => join(ROOT, top, name, "src")))
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: "utf8" }).map((file) => join(folder, file)))
  .filter((file) => file.endsWith(".worker.ts"));
const entries = [join(RUNNER, "src/main.ts"), join(RUNNER, "src/plugin-api.ts"), ...workers];

// Bundling by hand leaves the old chunks, which a command that is running may still load.
if (process.env.npm_lifecycle_event === "build:command") rmSync(join(RUNNER, "dist"), { recursive: true, force: true });
await build({
  entryPoints: entries.map((file) => ({ in: file, out: basename(file, ".ts") })),
  outdir: join(RUNNER, "dist"),
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  conditions: ["tsad-source"],
  external: [...NATIVE, ...KEPT_APART],
  // Bundled CommonJS modules still require Node's own.
  banner: {
    js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  },
  logLevel: "warning",
});
