// NAB's files: its own checkout, or one flat folder that holds data/, combined_windows.json and profiles.json.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { InputError, isRecord, parseTime } from "@tsad/core";
import { readJsonFile } from "@tsad/io";
import { type Interval, NAB_PROFILES, type NabProfile } from "@tsad/metrics";
import { tablesIn } from "./files.js";

/** The first and last instant of a window. */
export type TimeWindow = [number, number];

export interface NabFile {
  /** Such as realTraffic/speed_6005.csv. */
  name: string;
  windows: TimeWindow[];
}

function firstExisting(folder: string, ...paths: string[]): string | undefined {
  return paths.map((path) => join(folder, path)).find((path) => existsSync(path));
}

function timeWindows(given: unknown, place: string): TimeWindow[] {
  const isPairs = Array.isArray(given) && given.every((pair) => Array.isArray(pair) && pair.length === 2);
  const windows = isPairs
    ? given.map((pair) => pair.map((text: unknown) => parseTime(String(text), "ymd")) as TimeWindow)
    : [];
  if (isPairs && windows.every(([first, last]) => first <= last)) return windows;
  throw new InputError(`${place} must be a list of [first time, last time] pairs.`);
}

export async function readNabFiles(folder: string, windowsFile?: string): Promise<NabFile[]> {
  const path = windowsFile ?? firstExisting(folder, "labels/combined_windows.json", "combined_windows.json");
  if (!path)
    throw new InputError(`${folder} has no labels/combined_windows.json. Name a NAB folder, or give --windows.`);
  const labels = await readJsonFile(path);
  if (!isRecord(labels) || Object.keys(labels).length === 0) {
    throw new InputError(`${path} must be an object from file name to windows.`);
  }
  return Object.entries(labels).map(([name, windows]) => {
    if (name.split(/[/\\]/).includes("..")) throw new InputError(`${path}: ${name} lies outside the data folder.`);
    return { name, windows: timeWindows(windows, `${path}: ${name}`) };
  });
}

export async function readNabProfiles(folder: string): Promise<Record<string, NabProfile>> {
  const path = firstExisting(folder, "config/profiles.json", "profiles.json");
  if (!path) return NAB_PROFILES;
  const profiles = Object.entries((await readJsonFile(path)) ?? {}).map(([name, profile]) => {
    if (/[/\\]/.test(name)) throw new InputError(`${path}: ${name} becomes part of a file name. Take out the slash.`);
    const { tpWeight, fpWeight, fnWeight } = profile?.CostMatrix ?? {};
    if ([tpWeight, fpWeight, fnWeight].every(Number.isFinite)) return [name, { tpWeight, fpWeight, fnWeight }];
    throw new InputError(`${path}: ${name} needs a CostMatrix with tpWeight, fpWeight and fnWeight.`);
  });
  return Object.fromEntries(profiles);
}

export function dataPath(folder: string, name: string): string {
  const path = firstExisting(folder, `data/${name}`, `data/${name}.gz`);
  if (path) return path;
  throw new InputError(
    `${join(folder, "data", name)} is missing, but has windows. Restore it, or give other --windows.`,
  );
}

/** Where NAB keeps a detector's results for a file, within its results folder. */
export function resultPath(detector: string, name: string): string {
  return join(detector, posix.dirname(name), `${detector}_${posix.basename(name)}`);
}

/** Each file's results in one detector's folder, whatever the detector is called. */
export function findResults(folder: string, files: readonly NabFile[]): string[] {
  const tables = tablesIn(folder);
  return files.map(({ name }) => {
    const matches = tables.filter((table) => {
      const plain = table.replace(/\.gz$/, "");
      return (
        posix.dirname(plain) === posix.dirname(name) && (plain === name || plain.endsWith(`_${posix.basename(name)}`))
      );
    });
    // One file's name may end another's, and then the shorter match is the right one.
    const [found] = matches.sort((a, b) => a.length - b.length);
    if (found) return join(folder, found);
    throw new InputError(`${folder} has no results for ${name}. Name one detector's folder, such as results/numenta.`);
  });
}

export function rowWindows(times: Float64Array, windows: readonly TimeWindow[], path: string): Interval[] {
  return windows.map(([first, last]) => {
    const start = times.findIndex((time) => time >= first && time <= last);
    if (start >= 0) return [start, times.findLastIndex((time) => time >= first && time <= last) + 1];
    throw new InputError(
      `${path} has no row in the window from ${new Date(first).toISOString()}. Check that it is whole.`,
    );
  });
}
