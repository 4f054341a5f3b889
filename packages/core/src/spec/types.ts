import type { Static, TObject } from "typebox";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** A part as JSON. Any value inside `config` may be a spec, so parts nest. */
export interface Spec {
  type: string;
  config?: Record<string, unknown>;
}

/** A part's state, with the version of its layout. */
export interface Saved {
  version: number;
  state: unknown;
}

/** What a part's surroundings give it. */
export interface BuildContext {
  /** State to resume from, as `saveState` returned it. */
  saved?: Saved;
  /** The names of the input columns, where they are known before the first row. */
  features?: readonly string[];
  /** Receives what the user should know but that is no error. */
  notice?: (message: string) => void;
}

export interface PartContext<State = unknown> extends Omit<BuildContext, "saved"> {
  blueprint: Blueprint;
  /** What `save` returned, when resuming. */
  state?: State;
}

/** A checked spec with its defaults filled in. It builds any number of equal, independent instances. */
export interface Blueprint<Instance = unknown> {
  readonly part: AnyPart;
  /** The options as `create` gets them: nested parts are blueprints. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly spec: Spec;
  build(context?: BuildContext): Instance;
}

export interface Declaration<Options extends TObject> {
  type: string;
  /** One or two sentences, shown by `tsad describe` and in the reference. */
  description: string;
  options: Options;
  tags?: readonly string[];
  /** What a detector gives besides scores: expected values with a band, reasons for its flags, gaps in the rows. */
  outputs?: readonly ("band" | "reason" | "gaps")[];
  /** Other originals' option names, mapped to ours. Letter case, `_` and `-` never need one. */
  aliases?: Readonly<Record<string, string>>;
  /** Names, as they are spelled, that mean these options when all of them are given: an original's older signature. */
  jointAliases?: Readonly<Record<string, string>>;
  /** Other originals' names for the type, with the options that each implies. */
  typeAliases?: Readonly<Record<string, Record<string, unknown>>>;
  /** Returns what is wrong with a combination of options, if anything. */
  check?(options: Static<Options>): string | undefined;
  /** The version of the saved state's layout. Defaults to 1. */
  version?: number;
  /** Brings state of an older version up to the current one. */
  migrate?(state: unknown, version: number): unknown;
  /** The input columns that hold categories, which may then be text. */
  categorical?(options: Static<Options>): readonly string[];
}

export interface PartDefinition<Options extends TObject, Instance, State = unknown> extends Declaration<Options> {
  kind: string;
  /** Must be cheap: memory, WebAssembly and devices wait for first use. */
  create(options: Static<Options>, context: PartContext<State>): Instance;
}

/** Options as a caller writes them: each may be left out, and a nested part is an instance, a spec or a type name. */
export type Config<T> =
  T extends Blueprint<infer Instance>
    ? Instance | Spec | string | number
    : T extends readonly (infer Item)[]
      ? readonly Config<Item>[]
      : T extends object
        ? { [Key in keyof T]?: Config<T[Key]> }
        : T;

/** A declared part. Call it to build an instance with typed options, or list it in a plugin. */
export interface Part<Options extends TObject, Instance> extends PartDefinition<Options, Instance> {
  (config?: Config<Static<Options>>, registry?: Registry): Instance;
}

export interface AnyPart extends Omit<Declaration<TObject>, "check" | "categorical"> {
  kind: string;
  check?(options: never): string | undefined;
  categorical?(options: never): readonly string[];
  create(options: never, context: PartContext<never>): unknown;
}

export type Plugin = readonly AnyPart[];

export interface Registry {
  readonly parts: readonly AnyPart[];
  /** Finds a part by its type name or an alias. Parts of different kinds may share a name. */
  find(type: string, kind?: string): AnyPart | undefined;
}
