import { existsSync } from "node:fs";
import { register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type AnyPart, createRegistry, InputError, messageOf, type Plugin, type Registry } from "@tsad/core";
import { BUILT_IN } from "./plugins.js";

/** Finds a package from the user's folder and not from ours, and lends our core to a plugin that has none. */
const RESOLVE_HOOK = `
export async function resolve(specifier, context, next) {
  if (specifier.startsWith("tsad-plugin:")) {
    const [name, parentURL] = JSON.parse(decodeURIComponent(specifier.slice(12)));
    return next(name, { ...context, parentURL });
  }
  if (specifier !== "@tsad/core") return next(specifier, context);
  return next(specifier, context).catch(() => next(${JSON.stringify(new URL("./plugin-api.js", import.meta.url).href)}, context));
}`;

let hooked = false;

function isPart(value: unknown): value is AnyPart {
  const { type, kind, create } = (value ?? {}) as Partial<AnyPart>;
  return typeof type === "string" && typeof kind === "string" && typeof create === "function";
}

async function loadPlugin(name: string, directory: string): Promise<Plugin> {
  const path = resolve(directory, name);
  const isFile = /^\.|^\/|\.[cm]?[jt]s$/.test(name) && (existsSync(path) || !name.startsWith("@"));
  if (isFile && !existsSync(path)) throw new InputError(`Plugin ${name}: there is no such file. Check the path.`);
  if (!hooked) register(`data:text/javascript,${encodeURIComponent(RESOLVE_HOOK)}`);
  hooked = true;
  const from = pathToFileURL(resolve(directory, "config.json")).href;
  const exported = await import(
    isFile ? pathToFileURL(path).href : `tsad-plugin:${encodeURIComponent(JSON.stringify([name, from]))}`
  ).catch((error) => {
    const remedy = name.endsWith(".ts")
      ? "Compile it to JavaScript."
      : isFile
        ? "Mend it."
        : "Install it, or give a path.";
    throw new InputError(`Plugin ${name} does not load: ${messageOf(error).split("\n")[0]}. ${remedy}`);
  });
  const parts = Object.values(exported).flat().filter(isPart);
  if (parts.length === 0) throw new InputError(`Plugin ${name} exports no part. Export a list of them as its default.`);
  return parts;
}

/** The built-in parts and those of the plugins, which are npm names, or paths from `directory`. */
export async function loadRegistry(plugins: readonly string[] = [], directory = "."): Promise<Registry> {
  const loaded = await Promise.all(plugins.map((name) => loadPlugin(name, directory)));
  return createRegistry(...Object.values(BUILT_IN), ...loaded);
}
