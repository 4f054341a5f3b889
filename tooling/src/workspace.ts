import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths.js";

export interface Manifest {
  name: string;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  exports?: Record<string, Record<string, string>>;
  bin?: Record<string, string>;
}

export interface WorkspacePackage {
  /** The folder's own name, such as "core". */
  name: string;
  folder: string;
  manifest: Manifest;
}

export function workspacePackages(): WorkspacePackage[] {
  return ["packages", "apps"]
    .flatMap((top) => readdirSync(join(ROOT, top)).map((name) => ({ name, folder: join(ROOT, top, name) })))
    .filter(({ folder }) => existsSync(join(folder, "package.json")))
    .map((found) => ({ ...found, manifest: JSON.parse(readFileSync(join(found.folder, "package.json"), "utf8")) }));
}

/** The TypeScript files that ship, relative to the package. */
export function sourceFiles({ folder }: WorkspacePackage): string[] {
  return readdirSync(join(folder, "src"), { recursive: true, encoding: "utf8" })
    .filter((file) => /\.tsx?$/.test(file) && !/\.(test|support)\.ts$/.test(file))
    .map((file) => `src/${file.replaceAll("\\", "/")}`);
}
