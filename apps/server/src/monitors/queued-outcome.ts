// An outcome as it waits in the database for a sink.
import {
  type AnomalyEvent,
  decodeState,
  encodeState,
  type Incident,
  type Labels,
  type Outcome,
  pickRows,
  type ScoredBlock,
} from "@tsad/core";

interface PackedBlock extends Pick<ScoredBlock, "data" | "scored" | "bands"> {
  /** Consecutive rows of one series. */
  runs: [key: string, labels: Labels, rows: number][];
}

export interface Queued {
  at: number;
  block?: PackedBlock;
  events?: readonly AnomalyEvent[];
  incident?: Incident;
}

/** The rows from `oldest` on, if there are any. */
export function packBlock(block: ScoredBlock, oldest: number): PackedBlock | undefined {
  const { data, keys, scored, bands = [] } = block;
  const rows: number[] = [];
  const runs: PackedBlock["runs"] = [];
  for (let row = 0; row < data.rows; row++) {
    if ((data.times?.[row] ?? Infinity) < oldest) continue;
    const key = keys?.[row] ?? "";
    if (runs.at(-1)?.[0] !== key) runs.push([key, block.labelsOf?.(row) ?? {}, 0]);
    runs[runs.length - 1][2]++;
    rows.push(row);
  }
  if (rows.length === 0) return undefined;
  const pick = (column: Float64Array): Float64Array => new Float64Array(rows.map((row) => column[row]));
  return {
    runs,
    data: pickRows(data, rows),
    scored: {
      scores: pick(scored.scores),
      thresholds: pick(scored.thresholds),
      labels: new Int8Array(rows.map((row) => scored.labels[row])),
      extras: Object.fromEntries(Object.entries(scored.extras).map(([name, column]) => [name, pick(column)])),
    },
    bands: bands.map(({ feature, expected, lower, upper }) => ({
      feature,
      expected: pick(expected),
      lower: pick(lower),
      upper: pick(upper),
    })),
  };
}

function unpackBlock({ runs, ...block }: PackedBlock): ScoredBlock {
  const owners = runs.flatMap((run) => new Array<typeof run>(run[2]).fill(run));
  return { ...block, keys: owners.map(([key]) => key), labelsOf: (row) => owners[row][1] };
}

export const toText = (queued: Queued): string => JSON.stringify(encodeState(queued));
export const fromText = (text: string): Queued => decodeState(JSON.parse(text)) as Queued;

export function toOutcome({ block, events = [], incident }: Queued): Outcome {
  return { blocks: block ? [unpackBlock(block)] : [], series: [], events, incidents: incident ? [incident] : [] };
}
