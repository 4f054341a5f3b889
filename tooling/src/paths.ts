import { join } from "node:path";

export const ROOT: string = join(import.meta.dirname, "../..");
/** Ignored by git: Python environments, downloads and benchmark results. */
export const CACHE: string = join(ROOT, ".cache");
export const LAUNCHER: string = join(ROOT, "apps/runner/bin/tsad.js");
