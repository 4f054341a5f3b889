import {
  type Blueprint,
  type Detector,
  fitAndScore,
  isInputError,
  type Matrix,
  type Scored,
  sliceRows,
  unscored,
} from "@tsad/core";

export interface Run {
  scored: Scored;
  seconds: number;
  /** Why the detector refused the rows, which then count as unscored. */
  refusal?: string;
}

/** A fresh detector on one series. With `fitRows` it learns that many first, and only the rest are scored. */
export async function runDetector(blueprint: Blueprint<Detector>, data: Matrix, fitRows = 0): Promise<Run> {
  const start = performance.now();
  const seconds = (): number => (performance.now() - start) / 1000;
  const rest = sliceRows(data, fitRows);
  try {
    const detector = blueprint.build();
    let scored = await fitAndScore(detector, fitRows > 0 ? sliceRows(data, 0, fitRows) : data, { canWait: true });
    if (fitRows > 0) scored = detector.mode === "batch" ? await detector.predictNewAsync(rest) : detector.process(rest);
    return { scored, seconds: seconds() };
  } catch (error) {
    if (!isInputError(error)) throw error;
    return { scored: unscored(rest.rows), seconds: seconds(), refusal: error.message };
  }
}
