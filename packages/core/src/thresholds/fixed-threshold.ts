import Type from "typebox";
import { definePart } from "../spec/define.js";
import type { Threshold } from "./threshold.js";

class Fixed implements Threshold {
  constructor(private readonly limit: number) {}

  cutoff(): number {
    return this.limit;
  }

  flags(score: number): boolean {
    return score >= this.limit;
  }
}

export const FixedThreshold = definePart({
  type: "FixedThreshold",
  kind: "threshold",
  description: "Flags scores at or above a constant.",
  options: Type.Object({ cutoff: Type.Number({ default: 3, description: "The lowest score that is flagged." }) }),
  create: ({ cutoff }): Threshold => new Fixed(cutoff),
});
