// What the stages send each other. All of it is plain data: `encodeState` of @tsad/core gives JSON, `decodeState` undoes it.
import type { Matrix } from "@tsad/core";
import type { Evidence, Query, Slide } from "./contracts.js";

/** Points as a source gives them. `data.times` are their event times in milliseconds; without those, the ids are. */
export interface PointBlock {
  data: Matrix;
  /** Default to the points' positions in the stream, from 0. */
  ids?: Float64Array;
}

/** From the router to one partition. Every partition gets one for each step, and must take them in order. */
export interface SlideMessage extends Slide {
  /** Counts the steps of a run, so that a repeated message can be told. */
  step: number;
  partition: number;
  partitions: number;
  /** Whether the partition must forget all it holds, because the window is dealt out anew. */
  restart: boolean;
  /** The positions, among the plan's queries, of those to be answered. */
  due: number[];
}

/** From a partition to the merger. */
export interface ReportMessage
  extends Pick<SlideMessage, "step" | "partition" | "partitions" | "restart" | "end" | "due"> {
  /** The outliers' ids for each due query, or evidence for the merger to judge. */
  found: number[][] | Evidence;
}

/** The answer to one query for the window that ends at `end`. */
export interface ProudResult {
  end: number;
  query: Query;
  count: number;
  /** In ascending order. */
  ids: number[];
}
