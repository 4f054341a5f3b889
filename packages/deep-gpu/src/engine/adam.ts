import { mix32 } from "@tsad/core";
import type { Program, Tensor } from "./operations.js";
import { sizeOf } from "./operations.js";
import { Emitter, type Parameter, type Plan } from "./plan.js";
import { type Job, type Session, wait } from "./session.js";
import { readWeights, type Weights, writeWeights } from "./weights.js";

export interface AdamOptions {
  /** Decoupled, as in AdamW, and not applied to biases. */
  weightDecay: number;
  /** The largest norm of the whole gradient; 0 for no limit. */
  maxNorm: number;
  seed: number;
  /** The share of the learning rate at which a parameter moves; 1 by default. */
  paceOf?(name: string): number;
}

export interface AdamState {
  steps: number;
  first: Weights;
  second: Weights;
}

/** The optimiser. Its moments live on the device beside the weights. Make it once the plan has all its parameters. */
export class Adam {
  steps = 0;
  readonly #update = new Emitter();
  readonly #moments = new Map<Parameter, Tensor[]>();

  constructor(
    private readonly plan: Plan,
    private readonly options: AdamOptions,
  ) {
    const gradients = { region: "gradient", offset: 0 } as const;
    const squares = plan.tensor("shared", 1, 1);
    this.#update.emit("sumSquares", { source: gradients, out: squares, count: plan.sizes.gradient });
    for (const parameter of plan.parameters.values()) {
      const { name, value: weights, gradient } = parameter;
      const [first, second] = [0, 1].map(() => plan.tensor("shared", weights.rows, weights.columns));
      const rate = name.includes("bias") ? 0 : options.weightDecay;
      this.#update.emit("adam", {
        weights,
        gradient,
        first,
        second,
        control: plan.control,
        squares,
        count: sizeOf(weights),
        rate,
        scale: options.paceOf?.(name) ?? 1,
      });
      this.#moments.set(parameter, [first, second]);
    }
    this.#update.emit("clear", { out: gradients, count: plan.sizes.gradient });
  }

  /** One step on the batch that has been written to the program's inputs. */
  *step(session: Session, program: Program, runs: number, learningRate: number): Job<void> {
    const { seed, maxNorm } = this.options;
    const step = ++this.steps;
    // A float holds 24 bits exactly.
    const noise = mix32(mix32(seed) + step) >>> 8;
    session.write(
      this.plan.control,
      Float32Array.of(noise, learningRate, 1 - 0.9 ** step, 1 - 0.999 ** step, maxNorm || 1e30),
    );
    session.runBatch(program, runs);
    yield* wait(session.sumGradients());
    session.run(this.#update);
    session.run(this.plan.prepare);
  }

  *save(session: Session): Job<AdamState> {
    const first = yield* readWeights(session, this.plan, this.#slot(0));
    return { steps: this.steps, first, second: yield* readWeights(session, this.plan, this.#slot(1)) };
  }

  restore(session: Session, { steps, first, second }: AdamState): void {
    this.steps = steps;
    writeWeights(session, this.plan, first, this.#slot(0));
    writeWeights(session, this.plan, second, this.#slot(1));
  }

  #slot(index: number): (parameter: Parameter) => Tensor {
    return (parameter) => (this.#moments.get(parameter) as Tensor[])[index];
  }
}
