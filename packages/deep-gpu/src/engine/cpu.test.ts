import { compileKernels } from "@tsad/kernels";
import { describe, expect, test } from "vitest";
import { wasm } from "../generated/neural.js";
import { gradientsOf, pytorch, tandemCase, testParity, toWeights, withSession } from "../parity.support.js";
import { planSprt } from "../sprt/training.js";
import { CpuSession, cpuDevice } from "./cpu.js";

describe.each([1, 3])("with %i shards", (shards) => testParity(() => cpuDevice(shards)));

describe("where the runtime has no fused multiply-add", () =>
  testParity(() => ({ ...cpuDevice(1), load: (plan) => new CpuSession(plan, 1, 1, compileKernels(wasm)) })));

test("with dropout on, the gradient is the slope of the loss", async () => {
  const fixture = pytorch.tandem["oblivious Transformer with LLLR"];
  const { options, sequences, scaling } = tandemCase(fixture);
  const device = cpuDevice(1);
  const { plan, learning } = planSprt({ ...options, dropout: 0.3, lllrVersion: "LSEL" }, { train: sequences }, device);
  const evaluate = (weights) =>
    withSession(device, plan, weights, async (session) => {
      const gradients = await gradientsOf(
        session,
        plan,
        learning.program,
        learning.stage(session, sequences, [0, 1, 2, 3, 4], scaling),
      );
      const losses = session.read(learning.losses);
      return { gradients, loss: losses[0] + losses[8] };
    });
  const weights = toWeights(fixture.weights);
  const { gradients, loss } = await evaluate(weights);
  expect(loss).not.toBeCloseTo(fixture.losses[0] + fixture.losses[1], 2);
  const name = "encoder.layers.0.self_attn.in_proj_weight";
  const length = Math.hypot(...gradients[name]);
  const moved = (by) =>
    evaluate({ ...weights, [name]: weights[name].map((value, i) => value + (by * gradients[name][i]) / length) });
  expect(((await moved(0.003)).loss - (await moved(-0.003)).loss) / 0.006 / length).toBeCloseTo(1, 1);
});
