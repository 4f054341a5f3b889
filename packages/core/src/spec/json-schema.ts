import type { TObject } from "typebox";
import type { OptionSchema } from "./nested.js";
import type { AnyPart, Registry } from "./types.js";

type JsonSchema = Record<string, unknown>;

const reference = (name: string): JsonSchema => ({ $ref: `#/definitions/${encodeURIComponent(name)}` });

function convert(schema: OptionSchema): JsonSchema {
  const {
    partKind,
    fromNumber,
    declaredBy: _,
    properties,
    required = [],
    items,
    anyOf,
    default: initial,
    ...plain
  } = schema;
  const converted: JsonSchema = { ...plain };
  if (initial !== undefined && typeof initial !== "function") converted.default = initial;
  if (partKind) converted.anyOf = [reference(partKind), ...(fromNumber ? [{ type: "number" }] : [])];
  if (anyOf) converted.anyOf = anyOf.map(convert);
  if (items) converted.items = Array.isArray(items) ? items.map(convert) : convert(items);
  if (!properties) return converted;
  return {
    ...converted,
    properties: Object.fromEntries(Object.entries(properties).map(([name, option]) => [name, convert(option)])),
    required: required.filter((name) => properties[name].default === undefined),
    additionalProperties: false,
  };
}

/** `if` and `then` let an editor report the one wrong option, where `anyOf` would report every other part. */
function specSchema(parts: readonly AnyPart[]): JsonSchema {
  const types = parts.map(({ type }) => type);
  const rules = parts.map(({ type, description, options }) => ({
    if: { properties: { type: { const: type } } },
    // biome-ignore lint/suspicious/noThenProperty: it is a keyword of JSON Schema.
    then: { description, properties: { config: convert(options as OptionSchema) } },
  }));
  const spec = {
    type: "object",
    properties: { type: { enum: types }, config: { type: "object" } },
    required: ["type"],
    additionalProperties: false,
  };
  return { anyOf: [{ enum: types }, { ...spec, allOf: rules }] };
}

/** The JSON Schema of a document whose values may be specs. It knows each option by its own name, not by aliases. */
export function jsonSchemaOf(document: TObject, { parts }: Registry): JsonSchema {
  const body = convert(document as OptionSchema);
  const named = JSON.stringify([document, parts.map(({ options }) => options)]).matchAll(/"partKind":"([^"]+)"/g);
  const kinds = new Set([...parts.map(({ kind }) => kind), ...Array.from(named, ([, kind]) => kind)]);
  const definitions = [...kinds].map((kind) => {
    const own = parts.filter((part) => part.kind === kind);
    return [kind, own.length > 0 ? specSchema(own) : false];
  });
  return { $schema: "http://json-schema.org/draft-07/schema#", ...body, definitions: Object.fromEntries(definitions) };
}
