import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./paths.js";
import { workspacePackages } from "./workspace.js";

const FOLDER = join(ROOT, ".changeset");

test("every changeset opens with the packages that it bumps", () => {
  const names = workspacePackages().map(({ manifest }) => manifest.name);
  const opening = new RegExp(`^---\\n("(${names.join("|")})": (patch|minor|major)\\n)+---\\n\\n\\S`);
  const files = readdirSync(FOLDER).filter((file) => file.endsWith(".md") && file !== "README.md");
  expect(files.filter((file) => !opening.test(readFileSync(join(FOLDER, file), "utf8")))).toEqual([]);
});

test("the root package, which an install from git gives, has the version of the others", () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect([...new Set(workspacePackages().map(({ manifest }) => manifest.version))]).toEqual([version]);
});
