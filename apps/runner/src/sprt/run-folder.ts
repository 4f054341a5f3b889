import { appendFileSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "@tsad/core";
import {
  measureEvidence,
  type SequentialClassifier,
  type SprtMetrics,
  type SprtOptions,
  type SprtReport,
  trainSprt,
} from "@tsad/deep-gpu";
import { inFile, writeFileAtomic } from "@tsad/io";
import { formatNumber } from "@tsad/report";
import { say, showProgress } from "../terminal/say.js";
import type { Splits } from "./data.js";
import { EventFile, type Picture } from "./event-file.js";
import { sprtFigures, toPicture } from "./figures.js";

/** Under the original's names. */
export const figuresOf = ({ mabs, macRec, ausat }: SprtMetrics): Record<string, number> => ({
  MABS: mabs,
  MacRec: macRec,
  ausat_confmx: ausat,
});

export function showFigures(figures: Record<string, number>): string {
  return Object.entries(figures)
    .flatMap(([name, value]) => (Number.isNaN(value) ? [] : `${name} ${formatNumber(value)}`))
    .join(", ");
}

/** An experiment's folder. Every training in it has its own name, so a later run overwrites no checkpoint but `best`. */
export class RunFolder {
  readonly #log: string;
  readonly #run: number;

  constructor(
    readonly path: string,
    private readonly splits: Splits,
    private hasPictures: boolean,
  ) {
    try {
      for (const name of ["checkpoints", "stdout_logs"]) mkdirSync(join(path, name), { recursive: true });
    } catch (error) {
      throw inFile(path, error);
    }
    this.#run =
      1 + Math.max(0, ...readdirSync(join(path, "stdout_logs")).map((name) => Number(/\d+/.exec(name)?.[0] ?? 0)));
    this.#log = join(path, "stdout_logs", `run${this.#run}.log`);
  }

  note(line: string): void {
    say(line);
    this.record(line);
  }

  record(line: string): void {
    appendFileSync(this.#log, `${line}\n`);
  }

  checkpointOf(name: string): string {
    return join(this.path, "checkpoints", `${name}.safetensors`);
  }

  nameOf(trial: number): string {
    return `run${this.#run}_trial${trial}`;
  }

  /** Trains, and keeps the best weights as they come. `shouldStop` sees each validation. */
  train(
    name: string,
    options: SprtOptions,
    shouldStop?: (step: number, metrics: SprtMetrics) => boolean,
  ): Promise<SprtReport> {
    const events = new EventFile(join(this.path, "TensorBoard_events", name));
    let latest = "";
    return trainSprt(options, {
      ...this.splits,
      onStep: (step) => showProgress(step / options.numIter, latest),
      onReport: async ({ step, multipletLoss, llrLoss, metrics, evidence, classifier, isBest }) => {
        const figures = figuresOf(metrics as SprtMetrics);
        const scalars = Object.entries(figures).map(([figure, value]) => [`validation/${figure}`, value]);
        events.write(step, {
          "train/multiplet_loss": multipletLoss,
          "train/llr_loss": llrLoss,
          ...Object.fromEntries(scalars),
        });
        if (this.hasPictures)
          events.write(step, await this.#pictures(evidence as Float64Array, metrics as SprtMetrics));
        latest = showFigures({ loss: multipletLoss + llrLoss, ...figures });
        this.note(`${name}, step ${step}: ${latest}${isBest ? " (best)" : ""}`);
        if (isBest) await writeFileAtomic(this.checkpointOf(name), classifier.toSafetensors());
        return !shouldStop?.(step, metrics as SprtMetrics);
      },
    });
  }

  test(classifier: SequentialClassifier): { metrics: SprtMetrics; evidence: Float64Array } {
    const evidence = classifier.evidence(this.splits.test);
    return { metrics: measureEvidence(evidence, this.splits.test), evidence };
  }

  /** Gives the plots that it wrote. */
  async drawFigures({ evidence, metrics }: ReturnType<RunFolder["test"]>): Promise<string[]> {
    const figures = sprtFigures(evidence, metrics, this.splits.test);
    mkdirSync(join(this.path, "figures"), { recursive: true });
    for (const [name, svg] of figures) await writeFileAtomic(join(this.path, "figures", `${name}.svg`), svg);
    return figures.map(([, svg]) => svg);
  }

  /** Of the validation sequences. A platform that the renderer does not support loses these, and not its training. */
  async #pictures(evidence: Float64Array, metrics: SprtMetrics): Promise<Record<string, Picture>> {
    const pictures: Record<string, Picture> = {};
    const figures = sprtFigures(evidence, metrics, this.splits.validation);
    try {
      for (const [name, svg] of figures) pictures[`validation/${name}`] = await toPicture(svg);
    } catch (error) {
      this.hasPictures = false;
      this.note(`The event files get no pictures: ${messageOf(error).split("\n")[0]}`);
    }
    return pictures;
  }
}
