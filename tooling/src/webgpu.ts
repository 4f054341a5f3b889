// Fetches what the WebGPU tests and benchmarks need into the cache, so that an ordinary install stays small.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ensureAptPackages } from "./machine.js";
import { CACHE } from "./paths.js";

const run = (cwd: string, command: string, ...args: string[]): unknown =>
  execFileSync(command, args, { cwd, stdio: ["ignore", 2, 2] });

/** The value for TSAD_WEBGPU. */
export function ensureWebGpu(): string {
  const folder = join(CACHE, "webgpu");
  const entry = join(folder, "node_modules/webgpu/index.js");
  if (!existsSync(entry)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), '{ "private": true }');
    run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefix", folder, "webgpu@0.6.2");
  }
  return pathToFileURL(entry).href;
}

const DRIVER_NEEDS = [
  ...[
    "libvulkan1",
    "libllvm15",
    "libdrm2",
    "libexpat1",
    "libzstd1",
    "libwayland-client0",
    "libx11-xcb1",
    "libxshmfence1",
  ],
  ...["libxcb-dri3-0", "libxcb-present0", "libxcb-randr0", "libxcb-shm0", "libxcb-sync1", "libxcb-xfixes0"],
];
const BACKPORTS =
  "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] http://deb.debian.org/debian bookworm-backports main";

/** The value for VK_ICD_FILENAMES: Mesa's software driver. Debian 12's own is too old for Dawn, so a newer is unpacked. */
export function ensureSoftwareVulkan(): string {
  const folder = join(CACHE, "mesa");
  const manifest = join(folder, "driver.json");
  ensureAptPackages(...DRIVER_NEEDS);
  if (existsSync(manifest)) return manifest;
  mkdirSync(join(folder, "lists/partial"), { recursive: true });
  writeFileSync(join(folder, "sources.list"), `${BACKPORTS}\n`);
  const places = { "Etc::SourceList": "sources.list", "Etc::SourceParts": "none", "State::Lists": "lists", Cache: "." };
  const settings = Object.entries(places).flatMap(([name, path]) => ["-o", `Dir::${name}=${join(folder, path)}`]);
  run(folder, "apt-get", ...settings, "-qq", "update");
  run(folder, "apt-get", ...settings, "-qq", "download", "mesa-vulkan-drivers/bookworm-backports");
  const find = (ending: string): string =>
    join(
      folder,
      readdirSync(folder, { recursive: true, encoding: "utf8" }).find((name) => name.endsWith(ending)) ?? ending,
    );
  run(folder, "dpkg-deb", "-x", find(".deb"), "unpacked");
  const driver = { library_path: find("libvulkan_lvp.so"), api_version: "1.3.0" };
  writeFileSync(manifest, JSON.stringify({ file_format_version: "1.0.0", ICD: driver }));
  return manifest;
}
