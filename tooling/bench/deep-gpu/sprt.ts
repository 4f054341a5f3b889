import { sum } from "@tsad/core";
import { gaussianSequences, measureEvidence, type Sequences, trainSprt, trueEvidenceOf } from "@tsad/deep-gpu";
import type { Bench } from "../../src/bench/bench.js";

const CEILING = 0.882;

/** At the last step, the true class's LLRs against the others, summed over the sequences. */
function finalRatios(evidence: Float64Array, { labels, steps, classes }: Sequences): number {
  const ofSequence = (label: number, index: number): number => {
    const last = evidence.subarray(((index + 1) * steps - 1) * classes.length, (index + 1) * steps * classes.length);
    return classes.length * last[label] - sum(last);
  };
  return sum(Float64Array.from(labels, ofSequence));
}

export async function sprtAccuracy(bench: Bench): Promise<void> {
  for (const modelBackbone of ["LSTM", "Transformer"] as const) {
    const trained = async (offset: number, count: number) => {
      const { classifier } = await trainSprt({ modelBackbone }, { train: gaussianSequences(60_000, { offset }) });
      const test = gaussianSequences(count, { offset }, 2);
      return { test, evidence: classifier.evidence(test) };
    };
    await bench.require({
      job: `SPRT-TANDEM ${modelBackbone} MacRec`,
      size: "3 classes, 128 features, offset 0.5, 6,000 new sequences",
      unit: "recall",
      atLeast: CEILING - 0.02,
      async measure() {
        const { test, evidence } = await trained(0.5, 6000);
        const { macRec } = measureEvidence(trueEvidenceOf(test) as Float64Array, test);
        console.log(`The true LLRs give ${macRec.toFixed(4)} on these sequences.`);
        return measureEvidence(evidence, test).macRec;
      },
    });
    await bench.require({
      job: `SPRT-TANDEM ${modelBackbone} error of the last LLR`,
      size: "offset 2, 300 new sequences",
      unit: "%",
      atMost: 15,
      async measure() {
        const { test, evidence } = await trained(2, 300);
        const ratio = finalRatios(evidence, test) / finalRatios(trueEvidenceOf(test) as Float64Array, test);
        console.log(`The estimate is ${ratio.toFixed(3)} times the truth.`);
        return 100 * Math.abs(ratio - 1);
      },
    });
  }
}
