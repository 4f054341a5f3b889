// A training step is below the package's public face, so these rows reach into its source.
import { createRegistry, resolveOptions } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { gaussianSequences, sprtOptions } from "@tsad/deep-gpu";
import type { Adam } from "../../../packages/deep-gpu/src/engine/adam.js";
import type { Program, Tensor } from "../../../packages/deep-gpu/src/engine/operations.js";
import type { Plan } from "../../../packages/deep-gpu/src/engine/plan.js";
import { complete, type Device, type Session } from "../../../packages/deep-gpu/src/engine/session.js";
import { initialWeights, writeWeights } from "../../../packages/deep-gpu/src/engine/weights.js";
import { lstmAdOptions } from "../../../packages/deep-gpu/src/lstm-ad/options.js";
import { planTraining } from "../../../packages/deep-gpu/src/lstm-ad/training.js";
import { planSprt } from "../../../packages/deep-gpu/src/sprt/training.js";
import { assertClose, type Bench, type PythonPeer, Timed, time } from "../../src/bench/bench.js";

export const PEER = "torch 2.15.0";
export const NOTEBOOK = {
  ...{ contextLength: 100, predictionLength: 100, sequenceStride: 100, hiddenSize: 64, numLayers: 2 },
  ...{ dropout: 0.5, lr: 0.001, batchSize: 32, epochs: 100 },
};

interface Trainer {
  plan: Plan;
  adam: Adam;
  program: Program;
  losses: Tensor;
  stage(session: Session): number;
}

/** Gives the first loss, and the time of the steps after it. Each step writes its batch anew. */
async function timeSteps(
  device: Device,
  { plan, adam, program, losses, stage }: Trainer,
  steps: number,
): Promise<Timed<number>> {
  const session = await device.load(plan);
  writeWeights(session, plan, initialWeights(plan, 0));
  const run = async (count: number): Promise<number> => {
    for (let step = 0; step < count; step++) await complete(adam.step(session, program, stage(session), 1e-4));
    const totals = await session.read(losses);
    return totals[0] + (totals[losses.stride] ?? 0);
  };
  const first = await run(1);
  const { seconds } = await time(() => run(steps));
  session.close();
  return new Timed(first, seconds);
}

/** The two sides drop different values, so their losses agree only roughly. The tests compare them exactly. */
const agree = (ours: number, theirs: number): void => assertClose([ours], [theirs], 0.1);

export async function trainingSteps(bench: Bench, torch: PythonPeer, device: Device): Promise<void> {
  const where = device.kind === "gpu" ? ` on ${device.name}` : "";
  const options = resolveOptions(lstmAdOptions, NOTEBOOK, createRegistry());
  const values = Float32Array.from(waves(4000, 2).values);
  const starts = Array.from({ length: 32 }, (_, i) => 101 * i);
  const { learning, ...forecaster } = planTraining(options, 2, 32, device);
  const stage = (session: Session): number =>
    learning.stage(session, { rows: 4000, width: 2, values, inputs: values }, starts);
  await bench.compare<number, number>({
    job: `LSTMAD training step${where}`,
    size: "50 steps, batch 32 × 100 rows, 2 layers of 64",
    ...{ peer: PEER, target: 1, agree },
    ours: () => timeSteps(device, { ...forecaster, program: learning.program, losses: learning.errors, stage }, 50),
    theirs: () => torch.call("forecaster_steps", initialWeights(forecaster.plan, 0), values, starts, 50),
  });
  for (const [modelBackbone, steps] of [
    ["LSTM", 5],
    ["Transformer", 1],
  ] as const) {
    const job = `SPRT-TANDEM ${modelBackbone} training step${where}`;
    if (!bench.wants(job)) continue;
    const chosen = resolveOptions(sprtOptions, { modelBackbone, batchSize: 150, dropout: 0.1 }, createRegistry());
    const drawn = gaussianSequences(150);
    const all = Array.from(drawn.labels, (_, index) => drawn.frames(index));
    const train = { ...drawn, frames: (index: number) => all[index] };
    const [centres, spreads, limits] = [0, 1, 100].map((value) => new Float64Array(128).fill(value));
    const { learning: tandem, ...parts } = planSprt(chosen, { train }, device);
    const stageAll = (session: Session): number =>
      tandem.stage(session, train, [...all.keys()], { centres, spreads, limits });
    const frames = Float64Array.from(all.flatMap((sequence) => [...sequence]));
    await bench.compare<number, number>({
      job,
      rounds: steps > 1 ? 3 : 1,
      size: `${steps} × batch 150 × 50 frames × 128, order 5`,
      ...{ peer: PEER, target: 1, agree },
      ours: () =>
        timeSteps(device, { ...parts, program: tandem.program, losses: tandem.losses, stage: stageAll }, steps),
      theirs: () => torch.call("tandem_steps", chosen, initialWeights(parts.plan, 0), frames, train.labels, steps),
    });
  }
}
