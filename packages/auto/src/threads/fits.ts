// The columns of a whole series, each fitted and searched on whichever thread is free.
import type { ModelOptions } from "../baseline/model.js";
import { type Column, type FittedColumn, fitColumn, type Review } from "../baseline/review.js";
import { ShapeJudge, type ShapeOptions, type Shapes } from "../series/shapes.js";
import { mapOnThreads, type Task, threadsFor } from "./helpers.node.js";
import { noReasons, type Reasons, reasonIn, setReason } from "./reasons.js";

type FitInput = [column: Column, options: ModelOptions];

interface SentFit {
  fitted: FittedColumn | null;
  figures: Omit<Review, "reasonAt">;
  reasons: Reasons;
}

export const FIT_COLUMN: Task<FitInput, SentFit> = {
  name: "fit",
  run([column, options]) {
    const { fitted, review } = fitColumn(column, options);
    const { reasonAt, ...figures } = review;
    const reasons = noReasons(column.values.length);
    for (let row = 0; row < column.values.length; row++) setReason(reasons, row, reasonAt(row));
    return { fitted, figures, reasons };
  },
};

export const JUDGE_SHAPES: Task<[series: Float64Array, options: ShapeOptions], Shapes> = {
  name: "shapes",
  run: ([series, options]) => new ShapeJudge(series, options).judgeOwn(() => {}),
};

export function fitColumns(
  columns: readonly Column[],
  optionsOf: (column: number) => ModelOptions,
  nJobs: number,
): ReturnType<typeof fitColumn>[] {
  const inputs = columns.map((column, j): FitInput => [column, optionsOf(j)]);
  const threads = threadsFor(inputs.length, inputs.length * columns[0].values.length, nJobs);
  if (threads === 1) return inputs.map(([column, options]) => fitColumn(column, options));
  return mapOnThreads(FIT_COLUMN, inputs, threads).map(({ fitted, figures, reasons }) => ({
    fitted,
    review: { ...figures, reasonAt: (row) => reasonIn(reasons, row) },
  }));
}

/** Each judge's verdict on its own series. */
export function judgeAll(judges: readonly ShapeJudge[], progress: (done: number) => void): Shapes[] {
  const [{ series, options }] = judges;
  const threads = threadsFor(judges.length, judges.length * series.length, options.nJobs);
  if (threads === 1) return judges.map((judge, j) => judge.judgeOwn((done) => progress((j + done) / judges.length)));
  const alone = { ...options, nJobs: 1 };
  return mapOnThreads(
    JUDGE_SHAPES,
    judges.map((judge) => [judge.series, alone]),
    threads,
    progress,
  );
}
