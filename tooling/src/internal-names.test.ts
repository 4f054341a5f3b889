import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./paths.js";
import { workspacePackages } from "./workspace.js";

const textsIn = (folder, ending) =>
  readdirSync(folder, { recursive: true }).flatMap((file) =>
    file.endsWith(ending) ? readFileSync(join(folder, file), "utf8") : [],
  );

test("the manual names no export that is marked as internal", () => {
  const folders = workspacePackages().map(({ folder }) => folder);
  const sources = folders.flatMap((folder) => textsIn(join(folder, "src"), ".ts")).join("\n");
  const names = Array.from(sources.matchAll(/@internal\s+\*\/\nexport (?:async )?\S+ (\w+)/g), ([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(["grown", "mix32", "foldName"]));
  const readmes = [ROOT, ...folders].map((folder) => readFileSync(join(folder, "README.md"), "utf8"));
  const manual = [...readmes, ...textsIn(join(ROOT, "docs"), ".md")].join("\n");
  expect(names.filter((name) => new RegExp(`\`${name}[\`(]|import \\{[^}]*\\b${name}\\b`).test(manual))).toEqual([]);
});
