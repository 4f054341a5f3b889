// A view is one way in which a stretch of a series can be unusual, at one length. Views of one length form a layer.
import { mean } from "@tsad/core";
import { localLevel } from "@tsad/kernels";
import { usualSize } from "../tail-bound.js";
import { forecastErrors, ORDER } from "./autoregression.js";
import type { Habits } from "./habits.js";
import { NEIGHBOURS, Occurrences, type Scale } from "./occurrences.js";
import { absolute, movingMean, WindowSums } from "./window-sums.js";

/** Which distance, and which neighbour. A ratio compares a window's distances with those of its neighbours. */
const NEIGHBOUR_KINDS = {
  level1: [0, 1],
  level3: [0, 3],
  level8: [0, 8],
  levelRatio: [0, 0],
  swing1: [1, 1],
  swing3: [1, 3],
  swingRatio: [1, 0],
  shape1: [2, 1],
  shape3: [2, 3],
  shapeRatio: [2, 0],
} as const;

type NeighbourKind = keyof typeof NEIGHBOUR_KINDS;
type DirectKind =
  "surprise" | "localSurprise" | "calm" | "offset" | "bump" | "season" | "slowSeason" | "step" | "noiseStep";
export type Kind = NeighbourKind | DirectKind;

export interface Layer {
  window: number;
  /** Entry i is about the window that starts at row i × stride. */
  stride: number;
  views: Partial<Record<Kind, Float32Array>>;
}

/** One stretch of a standardised series. */
export interface Stretch {
  values: Float64Array;
  /** The values less their usual cycle. */
  rest: Float64Array;
}

export interface Survey extends Stretch {
  layers: Layer[];
  /** The size of each row's forecast error. */
  errors: Float64Array;
  /** The smaller of that and its error when forecast from the rows after it. */
  spikes: Float64Array;
}

const SCALES: Scale[] = [
  { window: 1, size: 1, stride: 1, references: 0 },
  { window: 4, size: 4, stride: 1, references: 512 },
  { window: 8, size: 8, stride: 2, references: 1024 },
  { window: 16, size: 16, stride: 4, references: 3000 },
  { window: 32, size: 16, stride: 8, references: 8000 },
  { window: 64, size: 32, stride: 16, references: 12_000 },
  { window: 128, size: 32, stride: 32, references: 16_000 },
  { window: 256, size: 32, stride: 64, references: 16_000 },
  { window: 512, size: 32, stride: 128, references: 16_000 },
  { window: 1024, size: 32, stride: 256, references: 8000 },
];
/** Shorter windows have too few shapes, and are flat by chance. */
const SHORTEST_SHAPE = 16;
const LONGEST_BUMP = 64;

/** The values less their local level, which follows what lasts longer than about `span` rows. */
function aboveLevel(values: Float64Array, span: number): Float64Array {
  const rises = localLevel(values, span);
  for (let row = 0; row < rises.length; row++) rises[row] = values[row] - rises[row];
  return rises;
}

/** Each entry becomes the mean of the windows that cover its middle row. */
function cover(raw: Float32Array): Float32Array {
  const last = raw.length - 1;
  const covered = new Float32Array(raw.length);
  for (let i = 0; i <= last; i++) {
    const inner = raw[Math.max(0, i - 1)] + raw[i] + raw[Math.min(last, i + 1)];
    covered[i] = inner / 4 + (raw[Math.max(0, i - 2)] + raw[Math.min(last, i + 2)]) / 8;
  }
  return covered;
}

function nearest(found: Occurrences, distance: number, rank: number): Float32Array {
  const values = new Float32Array(found.count);
  for (let i = 0; i < values.length; i++) values[i] = found.distance(i, distance, rank - 1);
  return values;
}

function crowding(found: Occurrences, distance: number): Float32Array {
  const values = new Float32Array(found.count);
  for (let i = 0; i < values.length; i++) {
    for (let rank = 0; rank < NEIGHBOURS / 2; rank++) values[i] += found.distance(i, distance, rank);
  }
  return values;
}

function neighbourRatios(found: Occurrences, among: Occurrences, distance: number): Float32Array {
  const own = crowding(found, distance);
  const theirs = found === among ? own : crowding(among, distance);
  const floor = 0.3 * mean(theirs) + 1e-5;
  const ratios = new Float32Array(own.length);
  for (let i = 0; i < own.length; i++) {
    let total = 0;
    for (let rank = 0; rank < NEIGHBOURS; rank++) {
      total += theirs[Math.min(theirs.length - 1, Math.round(found.neighbour(i, distance, rank) / found.scale.stride))];
    }
    ratios[i] = own[i] / (total / NEIGHBOURS + floor);
  }
  return ratios;
}

function neighbourViews(values: Float64Array, reference: Float64Array, scale: Scale, nJobs: number): Layer["views"] {
  const found = new Occurrences(values, reference, scale, nJobs);
  const among = values === reference ? found : new Occurrences(reference, reference, scale, nJobs);
  const views: Layer["views"] = {};
  for (const [kind, [distance, rank]] of Object.entries(NEIGHBOUR_KINDS)) {
    if (distance === 2 && scale.window < SHORTEST_SHAPE) continue;
    views[kind as Kind] = cover(rank > 0 ? nearest(found, distance, rank) : neighbourRatios(found, among, distance));
  }
  return views;
}

/** Views that need no search. Each reads the window from `start` to `end`. */
function directViews(
  { values, rest }: Stretch,
  habits: Habits,
  errors: [Float64Array, Float64Array],
): (scale: Scale) => Layer["views"] {
  const [forward, backward] = errors;
  const both = forward.map((error, row) => (error + backward[row]) / 2);
  const usual = usualSize(both) + 2e-3;
  const [sizes, energies] = [new WindowSums(both), new WindowSums(both.map((error) => error * error))];
  const [levels, offsets] = [new WindowSums(values), new WindowSums(absolute(values))];
  const seasonal = new WindowSums(aboveLevel(rest, Math.max(512, 2 * (habits.cycle?.period ?? 0))));
  const slow = new WindowSums(aboveLevel(rest, rest.length));
  const [near, far] = [256, 2048].map((span) => movingMean(both, span));
  const calmness = (start: number, end: number): number => {
    // The first and last rows are forecast from one side only, and so may look calmer than they are.
    const inwards = Math.max(0, ORDER - start) - Math.max(0, end + ORDER - values.length);
    return -Math.log(sizes.mean(start + inwards, end + inwards) + 0.05 * usual);
  };

  return ({ window, stride }) => {
    const last = values.length - window;
    const view = (read: (start: number, end: number) => number): Float32Array => {
      const raw = new Float32Array(Math.ceil(last / stride) + 1);
      for (let i = 0; i < raw.length; i++)
        raw[i] = read(Math.min(last, i * stride), Math.min(last, i * stride) + window);
      return window > 1 ? cover(raw) : raw;
    };
    const around = window < 64 ? near : far;
    const half = window >> 1;
    const views: Layer["views"] = {
      surprise: view((start, end) =>
        window > 1 ? Math.sqrt(Math.max(0, energies.mean(start, end))) : Math.min(forward[start], backward[start]),
      ),
      localSurprise: view((start, end) => sizes.mean(start, end) / (around[start + half] + 0.2 * usual)),
      offset: view((start, end) => offsets.mean(start, end)),
      season: view((start, end) => Math.abs(seasonal.mean(start, end))),
    };
    if (window <= LONGEST_BUMP) {
      const bumps = new WindowSums(aboveLevel(values, Math.max(24, 12 * window)));
      views.bump = view((start, end) => Math.abs(bumps.mean(start, end)));
    }
    if (window < SHORTEST_SHAPE) return views;
    views.slowSeason = view((start, end) => Math.abs(slow.mean(start, end)));
    views.calm = view(calmness);
    views.step = view((start, end) => Math.abs(levels.mean(start, start + half) - levels.mean(start + half, end)));
    views.noiseStep = view((start, end) => Math.abs(calmness(start, start + half) - calmness(start + half, end)));
    return views;
  };
}

export interface SurveyOptions {
  /** Standardised rows in which to look for neighbours. Defaults to the stretch itself. */
  reference?: Float64Array;
  /** The share of the usual references to search; 0 leaves out the neighbour views. */
  effort: number;
  nJobs: number;
}

export function survey(stretch: Stretch, habits: Habits, options: SurveyOptions): Survey {
  const { values } = stretch;
  const { reference = values, effort, nJobs } = options;
  const errors = forecastErrors(values, habits.filters);
  const direct = directViews(stretch, habits, errors);
  const fitting = SCALES.filter(
    ({ window }) => window === 1 || (window <= values.length && 6 * window <= reference.length),
  );
  const layers = fitting.map((scale): Layer => {
    const references = Math.ceil(effort * scale.references);
    const searched =
      references > 0
        ? neighbourViews(values, reference, { ...scale, references: Math.max(128, references) }, nJobs)
        : {};
    return { window: scale.window, stride: scale.stride, views: { ...searched, ...direct(scale) } };
  });
  return {
    ...stretch,
    layers,
    errors: errors[0],
    spikes: errors[0].map((error, row) => Math.min(error, errors[1][row])),
  };
}
