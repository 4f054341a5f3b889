// Run in a package: bundles its browser script into src/generated/client.ts, as text that a page can inline.
import { mkdirSync, writeFileSync } from "node:fs";
import { buildSync } from "esbuild";

const { outputFiles } = buildSync({
  entryPoints: [process.argv[2]],
  bundle: true,
  minify: true,
  format: "iife",
  target: "es2020",
  conditions: ["tsad-source"],
  loader: { ".css": "text" },
  write: false,
});
mkdirSync("src/generated", { recursive: true });
writeFileSync(
  "src/generated/client.ts",
  `export const CLIENT_SCRIPT: string = ${JSON.stringify(outputFiles[0].text)};\n`,
);
