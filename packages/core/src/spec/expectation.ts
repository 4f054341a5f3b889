import type { OptionSchema } from "./nested.js";

function range({ minimum, maximum, exclusiveMinimum, exclusiveMaximum }: OptionSchema): string {
  if (minimum !== undefined && maximum !== undefined) return ` from ${minimum} to ${maximum}`;
  const bounds = [
    minimum !== undefined && `at least ${minimum}`,
    exclusiveMinimum !== undefined && `above ${exclusiveMinimum}`,
    maximum !== undefined && `at most ${maximum}`,
    exclusiveMaximum !== undefined && `below ${exclusiveMaximum}`,
  ].filter(Boolean);
  return bounds.length > 0 ? ` ${bounds.join(" and ")}` : "";
}

function listLength({ minItems, maxItems }: OptionSchema): string {
  if (maxItems !== undefined) return ` of ${minItems ?? 0} to ${maxItems}`;
  return minItems ? ` of ${minItems} or more` : "";
}

/** What an option accepts, in words. Errors and the reference share it. */
export function expectation(schema: OptionSchema): string {
  if (schema.partKind) return `a spec of kind ${schema.partKind}${schema.fromNumber ? " or a number" : ""}`;
  if (schema.anyOf) return schema.anyOf.map(expectation).join(" or ");
  if (schema.enum) return `one of ${schema.enum.map((value) => JSON.stringify(value)).join(", ")}`;
  if (schema.const !== undefined) return JSON.stringify(schema.const);
  switch (schema.type) {
    case "integer":
      return `an integer${range(schema)}`;
    case "number":
      return `a number${range(schema)}`;
    case "boolean":
      return "true or false";
    case "string":
      return schema.title ?? "text";
    case "null":
      return "null";
    case "array":
      return `a list${listLength(schema)}${schema.items ? `, each ${expectation(schema.items)}` : ""}`;
    case "object":
      return "an object";
    default:
      return "any JSON value";
  }
}
