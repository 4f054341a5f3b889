import { randomBytes } from "node:crypto";
import { DAY, hideRows, type IsSilenced, type Labels, type PipelineOptions, type Stage } from "@tsad/core";
import { Refusal } from "../refusal.js";
import type { Database } from "../store/database.js";
import type { GroupCommit } from "../store/group-commit.js";

/** From `start` up to `end`, the series that have all these labels are neither judged nor learnt. */
export interface Silence {
  id: string;
  /** A value may be a pattern such as `web-*`. Each series of a monitor also has the label `monitor`. */
  labels: Labels;
  start: number;
  end: number;
  comment: string;
}

type Matcher = (labels: Labels, monitor?: string) => boolean;

interface Compiled extends Silence {
  matches: Matcher;
}

const TABLE = "silences";
const MOST_SILENCES = 10_000;
/** A monitor that learns afresh still leaves out the deploys of its recent history. */
const KEPT_MS = 30 * DAY;

/** `*` stands for any text. It is no regular expression, because a request could then stall the service. */
function globMatcher(pattern: string): (value: string) => boolean {
  const [first, ...middle] = pattern.split("*");
  const last = middle.pop();
  if (last === undefined) return (value) => value === pattern;
  return (value) => {
    let at = first.length;
    for (const piece of middle) {
      const found = value.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return value.startsWith(first) && value.endsWith(last) && at <= value.length - last.length;
  };
}

/** Whether a series has all these labels. One that it lacks is empty. */
export function labelMatcher(wanted: Labels): Matcher {
  const matchers = Object.entries(wanted).map(([name, pattern]) => [name, globMatcher(pattern)] as const);
  return (labels, monitor) =>
    matchers.every(([name, matches]) =>
      matches(name === "monitor" && monitor !== undefined ? monitor : Object.hasOwn(labels, name) ? labels[name] : ""),
    );
}

const compiled = (silence: Silence): Compiled => ({ ...silence, matches: labelMatcher(silence.labels) });

function hiding(isSilenced: IsSilenced): Stage {
  return {
    open: () => ({
      screen: (part) => [hideRows(part, (row) => isSilenced(part.labels ?? {}, part.data.times?.[row] ?? Number.NaN))],
    }),
  };
}

/** The silences in the database, all of which are in memory too. */
export class Silences {
  #all: Compiled[] = [];
  #latestEnd = -Infinity;

  constructor(
    private readonly database: Database,
    private readonly commits: GroupCommit,
  ) {
    this.#load();
  }

  /** The one that ends last comes first. */
  list(): Silence[] {
    return this.#all.map(({ matches: _matches, ...silence }) => silence);
  }

  find(id: string): Silence | undefined {
    return this.list().find((each) => each.id === id);
  }

  add(asked: Omit<Silence, "id">): Promise<Silence> {
    return this.commits.write(() => this.open(asked), 0);
  }

  /** Ends a silence now. What it has covered stays covered. */
  end(id: string): Promise<void> {
    return this.commits.write(() => {
      const silence = this.find(id);
      if (!silence) throw new Refusal(404, "there is no such silence");
      const end = Math.min(silence.end, Date.now());
      this.#store(id, end > silence.start ? { ...silence, end } : undefined);
    }, 0);
  }

  /** As `add`, within a commit. */
  open(asked: Omit<Silence, "id">): Silence {
    if (this.#all.length >= MOST_SILENCES) throw new Refusal(429, `the limit of ${MOST_SILENCES} silences is reached`);
    const silence = { id: randomBytes(7).toString("hex"), ...asked };
    this.#store(silence.id, silence);
    return silence;
  }

  /** Within a commit. Unlike `end`, it leaves nothing that covers rows which are still on their way. */
  withdraw(id: string): void {
    this.#store(id, undefined);
  }

  /** Within a commit. */
  trim(): void {
    for (const { id, end } of this.#all) if (end < Date.now() - KEPT_MS) this.#store(id, undefined);
  }

  /** What a pipeline needs to heed the silences. */
  optionsFor(
    stages: readonly Stage[] = [],
    monitor?: string,
  ): Required<Pick<PipelineOptions, "isSilenced" | "stages">> {
    // Rows come series by series, so the labels are matched once for many.
    let last: { labels: Labels; all: Compiled[]; matching: Compiled[] } | undefined;
    const isSilenced: IsSilenced = (labels, time) => {
      if (!(time < this.#latestEnd)) return false;
      if (last?.labels !== labels || last.all !== this.#all) {
        const matching = this.#all.filter(({ matches }) => matches(labels, monitor));
        last = { labels, all: this.#all, matching };
      }
      return last.matching.some(({ start, end }) => time >= start && time < end);
    };
    return { isSilenced, stages: [...stages, hiding(isSilenced)] };
  }

  #store(id: string, silence: Silence | undefined): void {
    const key = JSON.stringify(id);
    if (silence)
      this.database.run("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", TABLE, key, JSON.stringify(silence));
    else this.database.run("DELETE FROM state WHERE name = ? AND key = ?", TABLE, key);
    this.commits.onRollback(() => this.#load());
    this.#keep([...this.#all.filter((each) => each.id !== id), ...(silence ? [compiled(silence)] : [])]);
  }

  #load(): void {
    const rows = this.database.all<{ value: string }>("SELECT value FROM state WHERE name = ?", TABLE);
    this.#keep(rows.map(({ value }) => compiled(JSON.parse(value))));
  }

  #keep(all: Compiled[]): void {
    this.#all = all.sort((a, b) => b.end - a.end);
    this.#latestEnd = all[0]?.end ?? -Infinity;
  }
}
