import Type, { type Static } from "typebox";
import { type Detector, detectorOption } from "../detector/define-detector.js";
import { incidentOptions } from "../incidents/incident.js";
import { ruleOptions } from "../rules/options.js";
import { nested } from "../spec/nested.js";
import type { Blueprint } from "../spec/types.js";
import type { Sink, Source, Stage } from "./contracts.js";

const path = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));

/** The file that `tsad run` takes. Check one with `resolveOptions`. */
export const pipelineConfig = Type.Object({
  $schema: Type.Optional(Type.String({ description: "For editors: the file that `tsad schema` prints." })),
  plugins: Type.Array(Type.String(), { default: [], description: "Modules with further parts, by npm name or path." }),
  source: nested<Source>("source", { description: "Where the rows come from." }),
  detector: Type.Optional<Type.TUnsafe<Blueprint<Detector>>>(
    detectorOption("Each key gets one of these. Defaults to that of `tsad detect`."),
  ),
  sinks: Type.Array(nested<Sink>("sink", { description: "A sink." }), {
    default: [],
    description: "Where the results go.",
  }),
  fit: Type.Optional(nested<Source>("source", { description: "Rows to train on first." })),
  load: path("A snapshot to start from."),
  save: path("Where to write a snapshot at the end."),
  stream: Type.Boolean({ default: false, description: "Score each row from earlier rows alone, in constant memory." }),
  wide: Type.Boolean({ default: false, description: "Each column is a series of its own." }),
  mergeGap: Type.Integer({
    default: 0,
    minimum: 0,
    description: "How many normal rows in a row an event may contain.",
  }),
  incidents: Type.Optional(incidentOptions),
  ...ruleOptions.properties,
  stages: Type.Optional(
    Type.Array(nested<Stage>("stage", { description: "A stage." }), {
      description: "Further stages, after those that the keys above ask for.",
    }),
  ),
});

export type PipelineConfig = Static<typeof pipelineConfig>;
