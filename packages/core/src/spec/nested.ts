import Type, { type TUnsafe } from "typebox";
import { DURATION_PATTERN } from "../time/duration.js";
import type { Blueprint } from "./types.js";

export interface NestedOptions<Instance> {
  description: string;
  /** Builds the default. It gets the options declared before this one. */
  default?: (earlier: never) => Instance | undefined;
  /** Lets a bare number stand for a part. */
  fromNumber?: (value: number) => Instance;
  /** Lets a plain function stand for a part. Names the function that declares such a part, for messages. */
  declaredBy?: string;
}

/** An option whose value is another part of the given kind. `create` receives it as a blueprint. */
export function nested<Instance>(kind: string, options: NestedOptions<Instance>): TUnsafe<Blueprint<Instance>> {
  return Type.Unsafe<Blueprint<Instance>>({ partKind: kind, ...options });
}

/** The keywords of an option's schema that resolving and documenting read. */
export interface OptionSchema {
  type?: string;
  description?: string;
  /** Of text with a pattern: what it is, in words. */
  title?: string;
  default?: unknown;
  partKind?: string;
  fromNumber?: (value: number) => unknown;
  declaredBy?: string;
  properties?: Record<string, OptionSchema>;
  required?: string[];
  items?: OptionSchema;
  anyOf?: OptionSchema[];
  enum?: unknown[];
  const?: unknown;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  minItems?: number;
  maxItems?: number;
}

/** A whole-number option. Each has an upper limit, which protects memory. */
export function countOption(initial: number, minimum: number, maximum: number, description: string): Type.TInteger {
  return Type.Integer({ default: initial, minimum, maximum, description });
}

export function seedOption(): Type.TInteger {
  return Type.Integer({ default: 0, minimum: 0, maximum: 2 ** 32 - 1, description: "Seed of the random generator." });
}

/** A number of rows, or a duration such as "5m". */
export type Span = number | string;

export function spanOption(fewestRows: number, description: string, initial?: Span): Type.TUnsafe<Span> {
  const rows = Type.Integer({ minimum: fewestRows, maximum: 1e9 });
  const duration = Type.String({ pattern: DURATION_PATTERN, title: 'a duration such as "5m"' });
  return Type.Unsafe<Span>(
    Type.Union([rows, duration], { description, ...(initial !== undefined && { default: initial }) }),
  );
}
