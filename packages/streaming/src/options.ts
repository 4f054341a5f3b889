import { Type } from "@tsad/core";

/** A whole-number option. Each has an upper limit, which protects memory. */
export function countOption(initial: number, minimum: number, maximum: number, description: string): Type.TInteger {
  return Type.Integer({ default: initial, minimum, maximum, description });
}
