import Type, { type Static, type TObject, type TProperties } from "typebox";
import { definePart } from "../spec/define.js";
import { nested } from "../spec/nested.js";
import type { Blueprint, Declaration, Part, PartContext, Registry } from "../spec/types.js";
import { TailThreshold } from "../thresholds/tail-threshold.js";
import type { Threshold } from "../thresholds/threshold.js";
import { BatchDetector } from "./batch-detector.js";
import { type CommonProperties, commonOptions } from "./common-options.js";
import type { BatchMethod, BatchModel, ModelContext, StreamModel } from "./models.js";
import { StreamingDetector } from "./streaming-detector.js";

export type Detector = StreamingDetector | BatchDetector;

/** The tags that change how a detector is run and tested, with their meanings. */
export const DETECTOR_TAGS = {
  streaming: "learns row by row",
  batch: "is fitted to a table or a whole series",
  univariate: "reads one series; given several columns it runs on each and takes the highest score",
  multivariate: "reads all columns together",
  context: "reads a series in order, not loose rows",
  bounded: "memory does not grow with the stream, at the default options",
  explains: "explains its scores natively, not by the shared fallback",
  named: "takes records whose fields come and go",
  widens: "takes a record with a new field, which counts as 0 in the records that lack it",
  weighted: "takes a weight per training row",
  "accepts-missing": "passes missing values on to the parts inside it",
  partial: "judges the other values of a row in which some are missing, as every univariate method does",
  "shift-invariant": "adding a constant to all values leaves the scores unchanged",
  "scale-invariant": "multiplying all values by a positive constant leaves the scores unchanged",
} as const;

export type DetectorTag = keyof typeof DETECTOR_TAGS;

export interface DetectorDeclaration<Properties extends TProperties> extends Declaration<TObject<Properties>> {
  tags: readonly DetectorTag[];
  /** Builds the default threshold, or returns nothing if the model gives its own verdicts. Defaults to TailThreshold. */
  threshold?(options: Static<TObject<Properties>>): Threshold | undefined;
}

export type DetectorPart<Properties extends TProperties, Instance> = Part<
  TObject<Properties & CommonProperties>,
  Instance
>;

type ConfigOf<Callable extends (config: never) => unknown> = NonNullable<Parameters<Callable>[0]>;

/** A part of `defineDetector` whose calls are typed by what they build: `Streams` and `Fits` are the options that tell. */
export type ByMode<
  Declared extends (config: never) => unknown,
  Streams,
  Fits,
  Model extends BatchModel = BatchModel,
> = {
  (...call: Call<ConfigOf<Declared>, Streams>): StreamingDetector;
  (...call: Call<ConfigOf<Declared>, Fits>): BatchDetector<Model>;
} & Declared;

type Call<Config, Telling> = object extends Telling
  ? [config?: Config & Telling, registry?: Registry]
  : [config: Config & Telling, registry?: Registry];

/** Declares a detector whose options decide whether it streams. Most use one of the two functions below. */
export function defineDetector<Properties extends TProperties, Instance extends Detector>(
  definition: DetectorDeclaration<Properties> & {
    create(options: Static<TObject<Properties>>, context: PartContext): Instance;
  },
): DetectorPart<Properties, Instance> {
  const { options, aliases, threshold = () => TailThreshold() } = definition;
  const shared = Type.Object({
    ...commonOptions,
    thresholdCriterion: Type.With(commonOptions.thresholdCriterion, { default: threshold }),
  });
  return definePart({
    ...definition,
    kind: "detector",
    // Spread by hand, so that a plugin in plain JavaScript may give a JSON Schema in place of a TypeBox type.
    options: { ...options, properties: { ...options.properties, ...shared.properties } },
    aliases: { threshold: "thresholdCriterion", randomState: "seed", ...aliases },
  }) as unknown as DetectorPart<Properties, Instance>;
}

export function defineStreamingDetector<Properties extends TProperties, Model extends StreamModel, State = unknown>(
  definition: DetectorDeclaration<Properties> & {
    create(options: Static<TObject<Properties>>, context: ModelContext<State>): Model;
  },
): DetectorPart<Properties, StreamingDetector<Model>> {
  return defineDetector<Properties, StreamingDetector<Model>>({
    ...definition,
    tags: ["streaming", ...definition.tags],
    create: (options, context) =>
      new StreamingDetector(context, (model) => definition.create(options, model as ModelContext<State>)),
  });
}

export function defineBatchDetector<Properties extends TProperties, Model extends BatchModel>(
  definition: DetectorDeclaration<Properties> & BatchMethod<Static<TObject<Properties>>, Model>,
): DetectorPart<Properties, BatchDetector<Model>> {
  return defineDetector<Properties, BatchDetector<Model>>({
    ...definition,
    tags: ["batch", ...definition.tags],
    create: (_options, context) => new BatchDetector(context, definition),
  });
}

/** An option that holds another detector. */
export function detectorOption(description: string, initial?: () => Detector): Type.TUnsafe<Blueprint<Detector>> {
  return nested<Detector>("detector", { description, default: initial });
}

/** Whether a blueprint builds a streaming detector. */
export function isStreaming(blueprint: Blueprint<Detector>): blueprint is Blueprint<StreamingDetector> {
  return blueprint.build().mode === "streaming";
}
