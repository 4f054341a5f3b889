// Compiles each package's `assembly/NAME.ts` to `src/generated/NAME.ts`, which exports the module as base64 for
// `loadKernels`. Files in subfolders of `assembly` are imports, not entries. One process does all, because starting the
// compiler takes longer than most modules. Run in a package, it does that one's alone, or the entries named as arguments.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import asc from "assemblyscript/asc";
import { workspacePackages } from "./workspace.js";

const FLAGS = [
  ...["-O3", "--noAssert", "--runtime", "stub", "--use", "abort=", "--enable", "simd,threads"],
  // The first page holds a module's constants. The loader hands out the rest.
  ...["--importMemory", "--sharedMemory", "--noExportMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
];

/** TypeScript's tools cannot parse a decorator on a function, so sources ask for inlining in a comment. */
function readSource(path: string): string | null {
  return existsSync(path) ? readFileSync(path, "utf8").replaceAll("// @inline", "@inline") : null;
}

async function compile(name: string): Promise<void> {
  let binary: Uint8Array | undefined;
  // Only such an entry may use fused multiply-add, because not every runtime loads a module that does.
  const flags = name.endsWith("-fused") ? [...FLAGS, "--enable", "relaxed-simd"] : FLAGS;
  const { error, stderr } = await asc.main([`assembly/${name}.ts`, "--outFile", "module.wasm", ...flags], {
    readFile: (path, folder) => readSource(resolve(folder, path)),
    writeFile(_path, contents) {
      if (typeof contents !== "string") binary = contents;
    },
  });
  if (error || !binary) throw new Error(`assembly/${name}.ts does not compile.\n${stderr.toString()}`);
  const path = `src/generated/${name}.ts`;
  const text = `// Compiled from assembly/${name}.ts.\nexport const wasm: string = "${Buffer.from(binary).toString("base64")}";\n`;
  writeFileSync(`${path}.partial`, text);
  renameSync(`${path}.partial`, path);
}

const folders = existsSync("assembly") ? [process.cwd()] : workspacePackages().map(({ folder }) => folder);
for (const folder of folders.filter((each) => existsSync(join(each, "assembly")))) {
  process.chdir(folder);
  const entries = readdirSync("assembly").filter((file) => file.endsWith(".ts"));
  const names = process.argv.length > 2 ? process.argv.slice(2) : entries.map((file) => basename(file, ".ts"));
  mkdirSync("src/generated", { recursive: true });
  for (const name of names) await compile(name);
}
