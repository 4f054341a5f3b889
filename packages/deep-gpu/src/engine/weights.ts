import { InputError, SeededRandom } from "@tsad/core";
import { sizeOf, type Tensor } from "./operations.js";
import { type Parameter, type Plan, positionsOf } from "./plan.js";
import { type Job, type Session, wait } from "./session.js";

/** Parameters by name, each flat in PyTorch's order. */
export type Weights = Record<string, Float32Array>;

/** Picks one of the tensors that have a parameter's layout. */
export type Slot = (parameter: Parameter) => Tensor;

const own: Slot = ({ value }) => value;

export function initialWeights(plan: Plan, seed: number): Weights {
  const entries = [...plan.parameters.values()].map(({ name, shape, init }, index) => {
    const random = new SeededRandom(seed, index + 1);
    const values = new Float32Array(shape[0] * (shape[1] ?? 1));
    for (let i = 0; i < values.length; i++) {
      if (typeof init === "number") values[i] = init;
      else if (!("uniform" in init)) values[i] = init[Math.floor((i * init.length) / values.length)];
      else if (init.paired && (i % (shape[1] ?? 1)) % 2 === 1) values[i] = -values[i - 1];
      else values[i] = init.uniform * (2 * random.uniform() - 1);
    }
    return [name, values];
  });
  return Object.fromEntries(entries);
}

export function writeWeights(session: Session, plan: Plan, weights: Weights, slot = own): void {
  for (const parameter of plan.parameters.values()) {
    const positions = positionsOf(parameter);
    const given = weights[parameter.name];
    if (given?.length !== positions.length) {
      throw new InputError(
        `The weights do not fit this network: ${parameter.name} must be ${parameter.shape.join(" × ")}.`,
      );
    }
    const values = new Float32Array(sizeOf(parameter.value));
    for (let i = 0; i < positions.length; i++) values[positions[i]] = given[i];
    session.write(slot(parameter), values);
  }
  if (slot !== own) return;
  for (const { tensor, values } of plan.constants) session.write(tensor, values);
  session.run(plan.prepare);
}

export function* readWeights(session: Session, plan: Plan, slot = own): Job<Weights> {
  const weights: Weights = {};
  for (const parameter of plan.parameters.values()) {
    const values = yield* wait(session.read(slot(parameter)));
    const positions = positionsOf(parameter);
    const flat = new Float32Array(positions.length);
    for (let i = 0; i < positions.length; i++) flat[i] = values[positions[i]];
    weights[parameter.name] = flat;
  }
  return weights;
}

export function shapesOf(plan: Plan): Record<string, readonly number[]> {
  return Object.fromEntries([...plan.parameters.values()].map(({ name, shape }) => [name, shape]));
}
