import type { Blueprint, Detector, Matrix, Stage } from "@tsad/core";
import type { Monitor } from "../monitors/monitor.js";
import { Refusal } from "../refusal.js";
import type { StoredPipeline } from "../store/stored-pipeline.js";

/** Puts a series' detector aside under a mark's name, and takes it back. Both work within a commit. */
export interface Learner {
  /** A fresh detector takes over, and learns these rows. */
  learnAfresh(key: string, mark: string, rows: Matrix): void;
  /** The old one takes over again, and learns the rows that it has missed. */
  takeBack(key: string, mark: string, missed: Matrix): void;
}

/** Where series come from: a monitor, POST /series or the SOD protocol. Its id is the name of `stored`. */
export interface Source {
  kind: "monitor" | "series" | "entities";
  stored: StoredPipeline;
  learner: Learner;
  /** That of new series. */
  detector: Blueprint<Detector>;
  stages: readonly Stage[];
  monitor?: Monitor;
}

export class Sources {
  constructor(readonly all: () => Source[]) {}

  find(id: string): Source | undefined {
    return this.all().find(({ stored }) => stored.name === id);
  }

  require(id: string): Source {
    const source = this.find(id);
    if (!source) throw new Refusal(404, "there is no such monitor");
    return source;
  }
}

/** Also of a monitor that no longer runs. */
export function nameOfSource(id: string): string {
  if (id === "series") return "POST /series";
  return id === "entities" ? "SOD entities" : decodeURIComponent(id.replace(/^monitor:/, ""));
}
