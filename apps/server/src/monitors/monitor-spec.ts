import type { Blueprint, Detector, PipelineOptions, Sink, Source } from "@tsad/core";

/** A pipeline whose source can be polled. */
export interface MonitorSpec extends Pick<PipelineOptions, "wide" | "mergeGap" | "incidents" | "stages"> {
  /** Its state in the database goes by this. */
  name: string;
  source: Pick<Source, "poller">;
  detector: Blueprint<Detector>;
  sinks: readonly Blueprint<Sink>[];
  /** The settings of `stages` that change what the detectors learn. With others, the monitor learns afresh. */
  shaping?: string;
  /** What relative paths are relative to. */
  directory?: string;
  zone?: string;
  /** List the incidents of its history too. They are still told to nobody. */
  listsHistory?: boolean;
}
