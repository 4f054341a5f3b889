// Runs the manual. A block fenced as `text` is output, a sketch, or needs a cluster or a container engine.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { createRegistry, pipelineConfig, resolveOptions, resolveSpec } from "@tsad/core";
import { beforeAll, describe, expect, test } from "vitest";
import { BUILT_IN } from "../../apps/runner/src/plugins.js";
import { codeBlocks } from "./markdown.js";
import { CACHE, LAUNCHER, ROOT } from "./paths.js";
import { workspacePackages } from "./workspace.js";

const FOLDER = join(CACHE, "docs-test");
const registry = createRegistry(...Object.values(BUILT_IN));
const paths = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : [])),
  ...workspacePackages().map(({ folder }) => relative(ROOT, join(folder, "README.md"))),
];
const pages = paths.map((path, page) => {
  const text = readFileSync(join(ROOT, path), "utf8");
  return {
    path,
    text,
    blocks: codeBlocks(text).map((block, index) => ({
      ...block,
      name: `page${page}-${index}`,
      first: block.code.split("\n")[0],
    })),
  };
});

async function run(cwd, command, ...args) {
  const env = { ...process.env, PATH: `${join(FOLDER, "bin")}${delimiter}${process.env.PATH}` };
  const child = spawn(command, args, { cwd, env, stdio: ["ignore", "ignore", "pipe"], detached: true });
  const errors = child.stderr.toArray();
  const [status] = await once(child, "exit");
  // A block that fails may leave a service of its own running.
  spawnSync("kill", ["-KILL", "--", `-${child.pid}`]);
  expect(status, Buffer.concat(await errors).toString()).toBe(0);
}

beforeAll(() => {
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(join(FOLDER, "bin"), { recursive: true });
  symlinkSync(LAUNCHER, join(FOLDER, "bin/tsad"));
  cpSync(join(ROOT, "examples"), join(FOLDER, "examples"), { recursive: true });
  writeFileSync(join(FOLDER, "package.json"), '{ "type": "module" }');
  const compilerOptions = { strict: true, module: "nodenext", target: "es2023", types: ["node"], skipLibCheck: true };
  writeFileSync(join(FOLDER, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.ts"] }));
  for (const { language, name, code } of pages.flatMap(({ blocks }) => blocks))
    if (language === "ts") writeFileSync(join(FOLDER, `${name}.ts`), code);
});

test("the TypeScript in the docs compiles strictly", () => {
  expect(spawnSync(join(ROOT, "node_modules/.bin/tsc"), ["-p", FOLDER], { encoding: "utf8" }).stdout).toBe("");
});

const RUNNERS = {
  ts: ({ name }) => run(FOLDER, process.execPath, `${name}.js`),
  // CI runs `npm test` itself.
  sh: ({ code }) =>
    code.startsWith("npm start")
      ? run(ROOT, "bash", "-ec", code.replace(/^npm test.*/m, ""))
      : run(FOLDER, "bash", "-ec", code),
  json({ code }) {
    const document = JSON.parse(code);
    if (document.source) resolveOptions(pipelineConfig, document, registry);
    else if (document.type) resolveSpec(document, registry);
  },
};

describe.each(pages)("$path", ({ path, text, blocks }) => {
  test("links to files that exist, and has only blocks of known languages", () => {
    const links = Array.from(
      text.replace(/```.*?```|`.*?`/gs, "").matchAll(/\]\((?!https?:|#)([^)#]+)/g),
      ([, link]) => link,
    );
    expect(links.filter((link) => !existsSync(join(ROOT, dirname(path), link)))).toEqual([]);
    expect(blocks.filter(({ language }) => language !== "text" && !(language in RUNNERS))).toEqual([]);
  });
  for (const block of blocks.filter(({ language }) => language in RUNNERS))
    test(`${block.language}: ${block.first}`, () => RUNNERS[block.language](block));
});
