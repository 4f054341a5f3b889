// What `detect` and `run` share: from a source to the sinks, with training and snapshots around it.
import { resolve } from "node:path";
import {
  type Awaitable,
  type Blueprint,
  blueprintOf,
  categoricalColumns,
  type Detector,
  type DetectorSettings,
  type Feed,
  InputError,
  isInputError,
  type KeyedDetectors,
  type PipelineOptions,
  preview,
  type ReadRules,
  runPipeline,
  type Sink,
  type Source,
  type SourceContext,
  type Totals,
  trainDetectors,
  type Writer,
  withSettings,
} from "@tsad/core";
import { explainIncident } from "@tsad/explain";
import { inFile, type Output, openOutput } from "@tsad/io";
import { DetectionReport } from "@tsad/report";
import { type Start, saveSnapshot } from "./scoring/snapshot-file.js";
import type { SpreadDetectors } from "./scoring/spread-detectors.js";
import { EventListing, liveListing, summaryOf } from "./terminal/event-listing.js";
import { IncidentListing } from "./terminal/incident-listing.js";
import { outliveReader } from "./terminal/reader.js";
import { clearProgress, print, say, showProgress } from "./terminal/say.js";

export interface Job extends Pick<PipelineOptions, "stream" | "wide" | "mergeGap" | "incidents" | "stages"> {
  /** If it is live, incidents are listed as they come, and an interrupt ends it in good order. */
  source: Source;
  sinks: readonly Sink[];
  directory?: string;
  /** Those that `stages` were made from. */
  rules?: ReadRules;
  save?: string;
  report?: string;
  /** How many events to list. */
  top: number;
  /** A sink has standard output. */
  piped: boolean;
}

const MOST_NOTICES = 20;
const EVENT_FOUND = 3;

const nameOf = (source: Source): string => source.name ?? blueprintOf(source).part.type;
const listsLive = ({ source, stream, rules }: Job): boolean =>
  Boolean(source.live && stream) && rules?.last === undefined;
const mayReadIncidents = ({ content = "incidents" }: Sink): boolean => content === "incidents";

/** With thousands of keys, each would otherwise say much the same. */
export class Notices {
  readonly said: string[] = [];
  /** By message: the first series that gave it, and how many did. */
  readonly #tallies = new Map<string, { key: string; count: number }>();

  /** Each message once, with the series that it is about. */
  get summary(): string[] {
    return Array.from(this.#tallies, ([message, { key, count }]) =>
      key === "" ? message : `${count > 1 ? `${count} series` : preview(key)}: ${message}`,
    );
  }

  readonly add = (message: string, key = ""): void => {
    const tally = this.#tallies.get(message);
    if (tally) tally.count++;
    else if (this.#tallies.size < MOST_NOTICES) this.#tallies.set(message, { key, count: 1 });
    const text = key === "" ? message : `${preview(key)}: ${message}`;
    if (this.said.length > MOST_NOTICES || this.said.includes(text)) return;
    this.said.push(this.said.length < MOST_NOTICES ? text : "Further notices are left out.");
    say(this.said[this.said.length - 1]);
  };
}

/** A snapshot brings its own detector. Naming it again is fine, and naming another is a mistake. */
export function checkSameDetector(loaded: KeyedDetectors, named: Blueprint<Detector>, onlyType: boolean): void {
  const [saved, given] = [loaded.blueprint.spec, named.spec];
  // A snapshot has the validation rows where the flags have their file.
  const [savedText, givenText] = [saved, given].map((spec) =>
    JSON.stringify(spec, (name, value) => (name === "validation" ? undefined : value)),
  );
  if (onlyType ? saved.type === given.type : savedText === givenText) return;
  throw new InputError(
    `The snapshot holds a ${saved.type} with its own options, and another detector is given too. Leave one out.`,
  );
}

export function checkSameSettings({ blueprint }: KeyedDetectors, settings: DetectorSettings): void {
  if (JSON.stringify(withSettings(blueprint, settings).spec) === JSON.stringify(blueprint.spec)) return;
  throw new InputError("The snapshot was made with another zone, period or counter. Give the same, or start afresh.");
}

/** A batch detector that has not been fitted needs the whole input, so it reads a pipe to its end. */
export function canFollow({ mode, trained }: KeyedDetectors): boolean {
  return mode === "streaming" || trained;
}

/** Sets the exit status once there is an event, or a series that has stopped. */
const failOnEvent: Writer = {
  write({ events, incidents = [] }) {
    if (events.length > 0 || incidents.some(({ reason }) => reason === "no data")) process.exitCode = EVENT_FOUND;
  },
};

function sourceContext(
  detectors: KeyedDetectors,
  { directory, wide, rules, stages }: Partial<Job>,
  notices: Notices,
): SourceContext {
  const expected = wide ? undefined : detectors.features;
  return {
    directory,
    zone: rules?.zone,
    regrouped: stages?.find(({ regroups }) => regroups)?.regroups,
    expected,
    categorical: categoricalColumns(detectors.blueprint),
    notice: notices.add,
    progress: showProgress,
  };
}

export async function fitDetectors(
  detectors: SpreadDetectors,
  source: Source,
  job: Pick<Job, "directory" | "wide" | "rules" | "stages">,
  notices: Notices,
): Promise<void> {
  if (detectors.trained && detectors.mode === "batch")
    throw new InputError("The loaded model is fitted already. Give either a snapshot or rows to fit.");
  const feed = await source.open({ ...sourceContext(detectors, job, notices), training: true });
  await trainDetectors(detectors, feed, { wide: job.wide, stages: job.stages, notice: notices.add, scorer: detectors });
}

/** A file that is opened at once, so that a wrong path shows before the work, and is written at the end. */
function finalFile(path: string, fill: (output: Output) => Awaitable<void>): Writer {
  const output = openOutput(path);
  return {
    write() {},
    async close() {
      await fill(output);
      output.close();
    },
    abort: output.abort,
  };
}

/**
 * Leaves through `exit` on an interrupt, which removes the drafts of output files. It listens only once rows are
 * written, because a listener would make an interrupt wait for the end of a long fit.
 */
class Interrupts implements Writer {
  #listening = false;

  /** The first interrupt aborts `finishEarly` instead, if there is one. */
  constructor(private readonly finishEarly?: AbortController) {
    if (finishEarly) this.write();
  }

  write(): void {
    if (!this.#listening) process.on("SIGINT", this.#interrupt).on("SIGTERM", this.#interrupt);
    this.#listening = true;
  }

  stopListening(): void {
    process.off("SIGINT", this.#interrupt).off("SIGTERM", this.#interrupt);
  }

  readonly #interrupt = (signal: NodeJS.Signals): void => {
    if (this.finishEarly && !this.finishEarly.signal.aborted) this.finishEarly.abort();
    else process.exit(signal === "SIGINT" ? 130 : 143);
  };
}

async function openWriters(
  job: Job,
  { dated = false }: Feed,
  { detectors, state }: Start,
  notices: Notices,
): Promise<Writer[]> {
  const { directory, save, report, source, top } = job;
  const zone = job.rules?.zone;
  const place = (path: string): string => (directory === undefined || path === "-" ? path : resolve(directory, path));
  const writers: Writer[] = [];
  if (job.sinks.length + Number(save !== undefined) + Number(report !== undefined) > Number(job.piped)) outliveReader();
  for (const sink of job.sinks) writers.push(await sink.open({ directory, zone, notice: notices.add }));
  // What follows a fit is other data, and not the rest of the same stream.
  const goesOn = job.stream || detectors.mode === "streaming";
  if (save !== undefined)
    writers.push(finalFile(place(save), (output) => saveSnapshot(output, detectors, goesOn ? state : undefined)));
  if (report !== undefined) {
    const page = new DetectionReport(dated);
    page.zone = zone;
    writers.push(
      page,
      finalFile(place(report), (output) =>
        output.write(
          page.toHtml({
            title: nameOf(source),
            notes: [`Detector: ${detectors.blueprint.part.type}.`, ...notices.summary],
          }),
        ),
      ),
    );
  }
  if (job.piped) return writers;
  return writers.concat(
    listsLive(job) ? liveListing(dated, zone) : [new EventListing(dated, top, zone), new IncidentListing(top, zone)],
  );
}

export async function runJob(job: Job, start: Start, notices: Notices): Promise<Totals> {
  const { detectors, state } = start;
  const stop = new AbortController();
  const feed = await job.source.open({ ...sourceContext(detectors, job, notices), signal: stop.signal });
  const interrupts = new Interrupts(job.source.live ? stop : undefined);
  try {
    const writers = [interrupts, ...(await openWriters(job, feed, start, notices))];
    const { last, zone } = job.rules ?? {};
    if (job.rules?.failOnEvent) writers.push(failOnEvent);
    const totals = await runPipeline(feed, detectors, writers, {
      ...job,
      last,
      zone,
      state,
      scorer: detectors,
      // The closing list explains the few incidents that it prints.
      explain: listsLive(job) || job.sinks.some(mayReadIncidents) ? explainIncident : undefined,
      notice: notices.add,
    }).catch((error) => {
      throw isInputError(error) ? inFile(nameOf(job.source), error) : error;
    });
    (job.piped ? say : print)(summaryOf(totals, last));
    if (totals.notReady > 0 && totals.notReady + totals.missing === totals.rows) {
      say(
        `${detectors.blueprint.part.type} scored no row, because it needs more than these ${totals.rows} to get ready. Give more, or another detector with -d.`,
      );
    }
    return totals;
  } finally {
    interrupts.stopListening();
    detectors.close();
    clearProgress();
  }
}
