import {
  defineStreamingDetector,
  FixedThreshold,
  type ModelContext,
  mix32,
  type StreamModel,
  seedOption,
  Type,
} from "@tsad/core";

/** The score is a hash of the row's position, so that scoring draws nothing from a generator. */
class RandomModel implements StreamModel<number> {
  readonly #offset: number;

  constructor(
    seed: number,
    private seen = 0,
  ) {
    this.#offset = mix32(seed) | 0;
  }

  score(): number {
    return this.seen === 0 ? Number.NaN : mix32(Math.imul(this.seen, 0x9e3779b9) ^ this.#offset) / 2 ** 32;
  }

  step(): number {
    const score = this.score();
    this.seen++;
    return score;
  }

  learn(): void {
    this.seen++;
  }

  save(): number {
    return this.seen;
  }
}

export const Random = defineStreamingDetector({
  type: "Random",
  description: "Uniform scores from 0 to 1 that ignore the data: the floor for any comparison.",
  tags: ["multivariate", "bounded", "shift-invariant", "scale-invariant"],
  options: Type.Object({ seed: seedOption() }),
  typeAliases: { RandomDetector: {}, RandomModel: {} },
  threshold: () => FixedThreshold({ cutoff: 0.999 }),
  create: ({ seed }, { state }: ModelContext<number>): StreamModel => new RandomModel(seed, state),
});
