import {
  countOption,
  InputError,
  isComplete,
  knownOptions,
  type Matrix,
  preview,
  SeededRandom,
  type Static,
  seedOption,
  Type,
} from "@tsad/core";

/** Labelled sequences of one length. */
export interface Sequences {
  readonly steps: number;
  readonly features: readonly string[];
  readonly classes: readonly string[];
  /** Each sequence's position in `classes`. */
  readonly labels: Int32Array;
  /** One sequence, frame after frame. */
  frames(index: number): Float64Array;
  /** Its true log-likelihood under each class after each frame, up to a constant per frame, where that is known. */
  trueEvidence?(index: number): Float64Array;
}

export const gaussianOptions = Type.Object({
  numClasses: countOption(3, 2, 1000, "Classes."),
  featDim: countOption(128, 2, 10_000, "Features; at least one per class."),
  timeSteps: countOption(50, 1, 10_000, "Frames per sequence."),
  offset: Type.Number({ default: 0.5, description: "The mean of the feature that belongs to a sequence's class." }),
  seed: seedOption(),
});

export type GaussianOptions = Static<typeof gaussianOptions>;

/**
 * Frames of independent standard normal features, one of which is shifted by the class. They are drawn when asked for,
 * so any number takes no memory. Sets with different `stream` numbers are independent.
 */
export function gaussianSequences(count: number, options: Partial<GaussianOptions> = {}, stream = 0): Sequences {
  const {
    numClasses = 3,
    featDim = 128,
    timeSteps = 50,
    offset = 0.5,
    seed = 0,
  } = knownOptions("gaussianSequences", options, ["numClasses", "featDim", "timeSteps", "offset", "seed"], {
    dataSeparation: "offset",
  });
  if (featDim < numClasses)
    throw new InputError(`${numClasses} classes need at least as many features, not ${featDim}.`);
  const base = new SeededRandom(seed, -1 - stream).uint32();
  function frames(index: number): Float64Array {
    const random = new SeededRandom(base, index);
    const values = new Float64Array(timeSteps * featDim + 1);
    // Marsaglia's polar method, which gives two values for one logarithm.
    for (let i = 0; i < timeSteps * featDim; ) {
      const x = (random.uint32() + 0.5) / 2 ** 31 - 1;
      const y = (random.uint32() + 0.5) / 2 ** 31 - 1;
      const square = x * x + y * y;
      if (square >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(square)) / square);
      values[i++] = x * scale;
      values[i++] = y * scale;
    }
    for (let t = 0; t < timeSteps; t++) values[t * featDim + (index % numClasses)] += offset;
    return values.subarray(0, timeSteps * featDim);
  }
  function trueEvidence(index: number): Float64Array {
    const values = frames(index);
    const evidence = new Float64Array(timeSteps * numClasses);
    for (let i = 0; i < evidence.length; i++) {
      const earlier = i < numClasses ? 0 : evidence[i - numClasses];
      evidence[i] = earlier + offset * values[Math.floor(i / numClasses) * featDim + (i % numClasses)];
    }
    return evidence;
  }
  return {
    steps: timeSteps,
    features: Array.from({ length: featDim }, (_, j) => `x${j}`),
    classes: Array.from({ length: numClasses }, (_, k) => String(k)),
    labels: new Int32Array(count).map((_, index) => index % numClasses),
    frames,
    trueEvidence,
  };
}

/** Sequences from a table with a row per frame, in order. `classes` fixes the classes, as those of a training set. */
export function sequencesFromRows(
  data: Matrix,
  ids: readonly string[],
  labels: readonly string[],
  classes?: readonly string[],
): Sequences {
  const { width, values } = data;
  const rowsById = new Map<string, number[]>();
  for (const [row, id] of ids.entries()) {
    if (!isComplete(values, row * width, (row + 1) * width))
      throw new InputError(`Sequence ${preview(id)} has a missing value. Fill it, or drop the sequence.`);
    const rows = rowsById.get(id) ?? [];
    if (rows.push(row) === 1) rowsById.set(id, rows);
    if (labels[row] !== labels[rows[0]])
      throw new InputError(`Sequence ${preview(id)} has more than one class. Give all its rows the same.`);
  }
  const all = [...rowsById.values()];
  const steps = all[0]?.length ?? 0;
  const ragged = all.find((rows) => rows.length !== steps);
  if (ragged) {
    throw new InputError(
      `Sequence ${preview(ids[ragged[0]])} has ${ragged.length} frames, but the first has ${steps}. Cut them to one length.`,
    );
  }
  const known = classes ?? [...new Set(labels)].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const stranger = labels.find((label) => !known.includes(label));
  if (stranger !== undefined)
    throw new InputError(`The class ${preview(stranger)} is not among the training sequences.`);
  return {
    steps,
    features: data.names ?? Array.from({ length: width }, (_, j) => `x${j}`),
    classes: known,
    labels: Int32Array.from(all, ([first]) => known.indexOf(labels[first])),
    frames: (index) =>
      new Float64Array(steps * width).map((_, i) => values[all[index][Math.floor(i / width)] * width + (i % width)]),
  };
}

/** @internal */
export function pickSequences(sequences: Sequences, chosen: ArrayLike<number>): Sequences {
  const { frames, trueEvidence, labels } = sequences;
  return {
    ...sequences,
    labels: Int32Array.from(chosen, (index) => labels[index]),
    frames: (index) => frames(chosen[index]),
    trueEvidence: trueEvidence && ((index) => trueEvidence(chosen[index])),
  };
}
