// The work of `detect`, from plain data to plain data, so that it can be done on either side of a worker.
import {
  type AnomalyEvent,
  type Blueprint,
  corePlugin,
  createRegistry,
  type Detector,
  type Incident,
  KeyedDetectors,
  type Outcome,
  type ReadRules,
  type Registry,
  runPipeline,
  type ScoredBlock,
  type Scorer,
  type SeriesPart,
  scoreSeries,
  stagesOf,
} from "@tsad/core";
import { autoPlugin } from "../plugin.js";
import { toFeed } from "./point-reader.js";
import { nextTask } from "./slices.js";
import type { Table } from "./types.js";

export interface Job {
  table: Table;
  rules: ReadRules;
  mergeGap?: number;
}

/** A scored block with nothing but arrays. */
export interface Columns extends Pick<ScoredBlock, "data" | "bands">, Pick<ScoredBlock["scored"], "scores" | "labels"> {
  /** Each row's place in `keys`. */
  owners?: Int32Array;
  keys: string[];
}

export interface Results {
  blocks: Columns[];
  events: AnomalyEvent[];
  incidents: Incident[];
  notices: string[];
}

export interface Control {
  signal?: AbortSignal;
  onProgress?(done: number): void;
}

const MOST_NOTICES = 100;
const TURN_MS = 20;

export const ownRegistry = (): Registry => createRegistry(corePlugin, autoPlugin);

export function toColumns({ data, bands, scored: { scores, labels }, keys: rowKeys }: ScoredBlock): Columns {
  const places = new Map<string, number>();
  const owners = rowKeys && Int32Array.from(rowKeys, (key) => places.get(key) ?? places.set(key, places.size).size - 1);
  return { data, bands, scores, labels, owners, keys: [...places.keys()] };
}

export function noticeTaker(notices: string[]): (message: string, key?: string) => void {
  const said = new Set<string>();
  return (message, key) => {
    const text = key ? `${key}: ${message}` : message;
    if (said.size >= MOST_NOTICES || said.has(text)) return;
    said.add(text);
    notices.push(text);
  };
}

/** Tells of each series, and lets other tasks run between them. */
function watchedScorer(detectors: KeyedDetectors, { signal, onProgress }: Control): Scorer {
  return {
    async score(series, scoring) {
      const total = series.reduce((rows, { data }) => rows + data.rows, 0);
      const scored: SeriesPart[] = [];
      let done = 0;
      let since = performance.now();
      for (const part of series) {
        const progress = (share: number): void => {
          signal?.throwIfAborted();
          onProgress?.((done + share * part.data.rows) / total);
        };
        scored.push(await scoreSeries(detectors, part, scoring, { progress }));
        done += part.data.rows;
        if (performance.now() - since < TURN_MS) continue;
        await nextTask();
        progress(0);
        since = performance.now();
      }
      return scored;
    },
  };
}

export async function runJob(
  { table, rules, mergeGap }: Job,
  blueprint: Blueprint<Detector>,
  control: Control,
): Promise<Results> {
  const results: Results = { blocks: [], events: [], incidents: [], notices: [] };
  const notice = noticeTaker(results.notices);
  const detectors = new KeyedDetectors(blueprint, notice);
  const incidents = new Map<string, Incident>();
  const write = (outcome: Outcome): void => {
    results.blocks = results.blocks.concat(outcome.blocks.map(toColumns));
    results.events = results.events.concat(outcome.events);
    for (const incident of [...(outcome.incidents ?? []), ...(outcome.revised ?? [])])
      incidents.set(incident.id, incident);
  };
  const { last, zone } = rules;
  const options = {
    stages: stagesOf(rules, blueprint),
    scorer: watchedScorer(detectors, control),
    last,
    zone,
    mergeGap,
    notice,
  };
  if (table.data.rows > 0) await runPipeline(toFeed(table), detectors, [{ write }], options);
  results.events.sort((a, b) => a.start.time - b.start.time || a.start.row - b.start.row);
  return { ...results, incidents: [...incidents.values()] };
}
