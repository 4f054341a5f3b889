import { RowLayout, sameNames } from "../data/row-layout.js";
import { blueprintOf, categoricalColumns, givesBand, saveState } from "../spec/blueprint.js";
import type { Blueprint, PartContext, Saved } from "../spec/types.js";
import { ContaminationThreshold } from "../thresholds/quantile-threshold.js";
import type { Threshold } from "../thresholds/threshold.js";
import { Alarm, type AlarmState } from "./alarm.js";
import type { CommonOptions } from "./common-options.js";
import type { UsualValuesState } from "./explain.js";
import type { ModelContext } from "./models.js";
import { type Label, MISSING, NORMAL, OUTLIER } from "./results.js";

export interface DetectorState {
  inputs: readonly string[];
  model: unknown;
  threshold?: Saved;
  alarm?: AlarmState;
  baseline?: UsualValuesState;
}

const MAX_NOTICES = 100;

/** The detectors of many keys have one blueprint and the same columns, and so share a layout. */
const lastLayouts = new WeakMap<Blueprint, RowLayout>();

/** What streaming and batch detectors share: their columns, notices, and the way from a score to a label. */
export abstract class DetectorBase {
  /** What the user should know but that was no error. */
  readonly notices: string[] = [];
  /** How many rows went unscored because a value was missing. */
  missingRows = 0;
  protected readonly common: CommonOptions;
  protected criterion: Threshold | undefined;
  protected alarm: Alarm | undefined;
  protected layout: RowLayout | undefined;
  protected readonly blueprint: Blueprint;
  readonly #features: readonly string[] | undefined;
  readonly #onNotice: ((message: string) => void) | undefined;
  readonly #modelId: string;
  #hasBand: boolean | undefined;

  constructor({ blueprint, features, notice }: PartContext) {
    this.blueprint = blueprint;
    this.common = blueprint.options as CommonOptions;
    this.#modelId = this.common.modelId ?? blueprint.part.type;
    this.#features = features;
    this.#onNotice = notice;
  }

  get modelId(): string {
    return this.#modelId;
  }

  /** The names of the columns in use; empty before the first row. */
  get features(): readonly string[] {
    return this.layout?.features ?? [];
  }

  /** The current cutoff; NaN when there is none yet, or none that holds for every row. */
  get threshold(): number {
    return this.criterion?.cutoff() ?? Number.NaN;
  }

  /** Whether its results have `expected`, `lower` and `upper`. */
  get hasBand(): boolean {
    this.#hasBand ??= givesBand(this.blueprint);
    return this.#hasBand;
  }

  protected tagged(tag: string): boolean {
    return this.blueprint.part.tags?.includes(tag) ?? false;
  }

  protected layoutFor(inputs: readonly string[]): RowLayout {
    const names = this.#features ?? inputs;
    const last = lastLayouts.get(this.blueprint);
    if (last && sameNames(names, last.inputs)) return last;
    const layout = new RowLayout([...names], this.common.features, categoricalColumns(this.blueprint));
    lastLayouts.set(this.blueprint, layout);
    return layout;
  }

  protected startLabelling(state?: DetectorState): void {
    const { contamination, thresholdCriterion, alarm } = this.common;
    const criterion =
      contamination === undefined ? thresholdCriterion : blueprintOf(ContaminationThreshold({ contamination }));
    this.criterion = criterion?.build({ saved: state?.threshold });
    this.alarm = alarm && new Alarm(alarm, state?.alarm);
  }

  protected saveLabelling(): Pick<DetectorState, "threshold" | "alarm"> {
    return { threshold: this.criterion && saveState(this.criterion), alarm: this.alarm?.save() };
  }

  /** The criterion's verdict, or else the model's own, before any alarm control. */
  protected flags(score: number, own: number | undefined): boolean {
    return this.criterion ? this.criterion.flags(score) : own === OUTLIER;
  }

  protected label(
    score: number,
    own: number | undefined,
    cutoff: number,
    alarm: Alarm | undefined,
    time?: number,
  ): Label {
    if (Number.isNaN(score)) return MISSING;
    const flagged = this.flags(score, own);
    return (alarm ? alarm.step(flagged, score, cutoff, time) : flagged) ? OUTLIER : NORMAL;
  }

  protected modelContext<State>(features: readonly string[], state?: State): ModelContext<State> {
    const notice = (message: string): void => {
      if (this.notices.length === MAX_NOTICES || this.notices.includes(message)) return;
      this.notices.push(message);
      this.#onNotice?.(message);
    };
    return {
      width: features.length,
      features,
      state,
      notice,
      build: (blueprint, saved, names = features) => blueprint.build({ saved, features: names, notice }),
    };
  }
}
