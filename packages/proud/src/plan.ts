import {
  type Blueprint,
  type Config,
  corePlugin,
  createRegistry,
  InputError,
  nested,
  type Registry,
  resolveOptions,
  resolveSpec,
  type Static,
  Type,
} from "@tsad/core";
import { type Distance, jobsOption } from "@tsad/kernels";
import type { Algorithm, Partitioner, Query, Space, Workload } from "./contracts.js";
import { DISTANCES } from "./distances.js";
import { ALGORITHM_KIND, algorithmParts, MAX_PARTITIONS, PARTITIONER_KIND, proudPlugin } from "./parts.js";

const MAX_QUERIES = 100_000;
const SPACES: Space[] = ["single", "rk", "rkws"];

const oneOrMore = (item: Type.TSchema, description: string): Type.TUnsafe<number | number[]> =>
  Type.Union([item, Type.Array(item, { minItems: 1, maxItems: 1000 })], { description }) as never;
const span = Type.Integer({ minimum: 1, maximum: 1e15 });

const proudOptions = Type.Object({
  k: oneOrMore(Type.Integer({ minimum: 1, maximum: 1e9 }), "The fewest neighbours that an inlier has."),
  R: oneOrMore(Type.Number({ minimum: 0 }), "How near a neighbour is."),
  W: oneOrMore(span, "The window, in milliseconds."),
  S: oneOrMore(span, "The slide, in milliseconds."),
  space: Type.Optional(
    Type.Enum(["single", "rk", "rkws"], {
      description: "Which values may vary. Defaults to the least that holds all given.",
    }),
  ),
  algorithm: Type.With(nested<Algorithm>(ALGORITHM_KIND, { description: "All give the same answer." }), {
    default: "cells",
  }),
  partitioning: Type.Optional(
    nested<Partitioner>(PARTITIONER_KIND, { description: "Defaults to one that suits the algorithm." }),
  ),
  partitions: Type.Optional(
    Type.Integer({ minimum: 1, maximum: MAX_PARTITIONS, description: "Defaults to one per thread." }),
  ),
  treeInit: Type.Integer({
    default: 10_000,
    minimum: 1,
    maximum: 1e7,
    description: "Points in the sample that partitions are drawn from.",
  }),
  allowedLateness: Type.Optional(
    Type.Number({ minimum: 0, description: "How far the watermark trails the latest time. Defaults to one slide." }),
  ),
  distance: Type.Union(
    [Type.Enum(Object.keys(DISTANCES)), nested<Distance>("distance", { description: "A custom metric." })],
    {
      default: "euclidean",
      description: "The distance between points.",
    },
  ) as unknown as Type.TUnsafe<keyof typeof DISTANCES | Blueprint<Distance>>,
  nJobs: jobsOption(),
});

type Options = Static<typeof proudOptions>;

export type ProudConfig = Config<Options> & Pick<Options, "k" | "R" | "W" | "S">;

/** A checked config: all that a router, a partition or a merger needs. */
export interface Plan extends Workload {
  /** The config as plain JSON, with the algorithm and the partitioning spelled out. */
  config: Record<string, unknown>;
  space: Space;
  /** The greatest common divisor of all S. */
  slide: number;
  allowedLateness: number;
  algorithm: Algorithm;
  partitioner: Partitioner;
  /** Undefined where the config leaves it to the run. */
  partitions: number | undefined;
  treeInit: number;
  nJobs: number;
  /** Whether a thread can build the algorithm and the distance with no plugin. */
  builtIn: boolean;
  notices: string[];
}

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));
const ascending = (values: readonly number[]): number[] => [...new Set(values)].sort((a, b) => a - b);

function queriesOf(options: Options, space: Space, notices: string[]): Query[] {
  const [Ws, Ss, Rs, ks] = (["W", "S", "R", "k"] as const).map((name) => {
    const values = [...new Set([options[name]].flat())];
    if (values.length === 1 || space === "rkws" || (space === "rk" && "Rk".includes(name))) return values;
    notices.push(`The space ${space} takes one ${name}, so only ${values[0]} is used.`);
    return values.slice(0, 1);
  });
  const count = Ws.length * Ss.length * Rs.length * ks.length;
  if (count > MAX_QUERIES) throw new InputError(`These values make ${count} queries; the limit is ${MAX_QUERIES}.`);
  return Ws.flatMap((W) =>
    Ss.flatMap((S) => {
      if (W % S !== 0) throw new InputError(`W (${W}) must be a multiple of S (${S}).`);
      return Rs.flatMap((R) => ks.map((k) => ({ W, S, R, k })));
    }),
  );
}

function spaceOf(options: Options, { spaces }: Algorithm): Space {
  const varies = (values: number | number[]): boolean => new Set([values].flat()).size > 1;
  const least = varies(options.W) || varies(options.S) ? 2 : Number(varies(options.R) || varies(options.k));
  const space = options.space ?? SPACES.slice(least).find((each) => spaces.includes(each)) ?? SPACES[least];
  if (spaces.includes(space)) return space;
  const fitting = algorithmParts.filter(({ tags }) => tags?.includes(space)).map(({ type }) => type);
  const name = options.algorithm.part.type;
  throw new InputError(
    `The algorithm ${name} is for the space ${spaces.join(" or ")}, not ${space}. For ${space}, use one of ${fitting.join(", ")}.`,
  );
}

function checkPairing(options: Options, algorithm: Algorithm, partitioning: Blueprint, partitioner: Partitioner): void {
  const [name, method] = [options.algorithm.part.type, partitioning.part.type];
  if (
    algorithm.partitioning !== "any" &&
    (algorithm.partitioning === "replication") !== Boolean(partitioner.replicates)
  ) {
    throw new InputError(
      `The algorithm ${name} needs the partitioning ${partitioner.replicates ? "grid or tree" : "replication"}, not ${method}.`,
    );
  }
  if (options.distance !== "euclidean" && (algorithm.euclideanOnly || partitioner.euclideanOnly)) {
    const culprit = algorithm.euclideanOnly ? `algorithm ${name}` : `partitioning ${method}`;
    throw new InputError(
      `The ${culprit} needs the Euclidean distance. Use ${algorithm.euclideanOnly ? "pmcod or pmcsky" : "tree"}.`,
    );
  }
  const { partitions: fixed } = partitioner;
  if (fixed !== undefined && (fixed > MAX_PARTITIONS || fixed !== (options.partitions ?? fixed))) {
    throw new InputError(
      `The ${method} has ${fixed} cells, but partitions is ${options.partitions ?? `at most ${MAX_PARTITIONS}`}.`,
    );
  }
}

/** Checks a config. Give a registry that holds `proudPlugin` to use algorithms or partitioners of other plugins by name. */
export function createPlan(
  config: ProudConfig | Record<string, unknown>,
  registry: Registry = createRegistry(corePlugin, proudPlugin),
): Plan {
  const options = resolveOptions(proudOptions, config, registry);
  const algorithm = options.algorithm.build();
  const notices: string[] = [];
  const space = spaceOf(options, algorithm);
  const queries = queriesOf(options, space, notices);
  const usual =
    algorithm.partitioning === "values" ? (options.distance === "euclidean" ? "grid" : "tree") : "replication";
  const partitioning = options.partitioning ?? resolveSpec<Partitioner>(usual, registry, PARTITIONER_KIND);
  const partitioner = partitioning.build();
  checkPairing(options, algorithm, partitioning, partitioner);
  const { distance, treeInit, nJobs } = options;
  const custom = typeof distance === "string" ? undefined : distance.build();
  if (custom && !custom.triangle)
    throw new InputError("The distance must be declared with triangle: true, because the algorithms prune by it.");
  const slide = queries.map(({ S }) => S).reduce(gcd);
  return {
    config: {
      ...options,
      algorithm: options.algorithm.spec,
      partitioning: partitioning.spec,
      distance: typeof distance === "string" ? distance : distance.spec,
    },
    ...{ queries, space, slide, algorithm, partitioner, treeInit, nJobs, notices },
    radii: ascending(queries.map(({ R }) => R)),
    windows: ascending(queries.map(({ W }) => W)),
    maxK: queries.reduce((most, { k }) => Math.max(most, k), 0),
    distance: custom ?? DISTANCES[distance as keyof typeof DISTANCES],
    allowedLateness: options.allowedLateness ?? slide,
    partitions: options.partitions ?? partitioner.partitions,
    builtIn: !custom && algorithmParts.includes(options.algorithm.part),
  };
}
