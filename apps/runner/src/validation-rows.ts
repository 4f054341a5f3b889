import {
  type Blueprint,
  type Detector,
  isRecord,
  positionalNames,
  type Registry,
  resolveSpec,
  rowOf,
} from "@tsad/core";
import { readDataset } from "@tsad/io";

async function recordsOf(path: string): Promise<Record<string, number | null>[]> {
  const { data } = await readDataset(path);
  const names = data.names ?? positionalNames(data.width);
  const known = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return Array.from({ length: data.rows }, (_, row) =>
    Object.fromEntries(Array.from(rowOf(data, row), (value, j) => [names[j], known(value)])),
  );
}

async function filled(value: unknown): Promise<unknown> {
  if (Array.isArray(value)) return Promise.all(value.map(filled));
  if (!isRecord(value)) return value;
  const { type, config } = value;
  if (type === "LSTMAD" && isRecord(config) && typeof config.validation === "string")
    return { type, config: { ...config, validation: await recordsOf(config.validation) } };
  const entries = Object.entries(value).map(async ([name, item]) => [name, await filled(item)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** Reads the validation files that a spec names as any other input is read, and puts their rows in their place. */
export async function withValidationRows(
  blueprint: Blueprint<Detector>,
  registry: Registry,
): Promise<Blueprint<Detector>> {
  const { spec } = blueprint;
  return JSON.stringify(spec).includes('"validation":"') ? resolveSpec(await filled(spec), registry) : blueprint;
}
