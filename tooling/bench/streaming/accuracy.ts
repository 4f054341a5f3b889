import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fromColumns, type Matrix, mean, pickRows, SeededRandom } from "@tsad/core";
import { aucRoc } from "@tsad/metrics";
import type { Bench, PythonPeer } from "../../src/bench/bench.js";
import { ROOT } from "../../src/paths.js";
import { readSharedTable, sharedPath } from "../../src/shared-data.js";
import { detectorOf, type Library, VERSIONS } from "./setup.js";

const WARM_UP = 300;
const MAX_ROWS = 2000;
const MARGIN = 0.02;

const RIVALS: Record<string, Library[]> = {
  RRCF: ["pysad", "krcf"],
  XStream: ["pysad"],
  RSHash: ["pysad"],
  HalfSpaceTrees: ["river", "pysad"],
  StreamingLODA: ["pysad", "river"],
};

/** Held against the scores that NAB lists for these methods. */
const ON_NAB = [
  { job: "KNNCAD on NAB, with holdOff", spec: "examples/nab-knncad.json", atLeast: 56.99 },
  { job: "RRCF on NAB, in a wrapper tuned on NAB", spec: "examples/nab-rrcf.json", atLeast: 51.72 },
  { job: "RRCF on NAB, with no settings", spec: "RRCF", atLeast: 51.72 },
];

/** Each table shuffled and cut to length, after a warm-up of its rows drawn at random. Some are sorted by label. */
export function tabularStreams(): { data: Matrix; labels: number[] }[] {
  const files = readdirSync(sharedPath("tabular")).filter((file) => file.endsWith(".csv.gz"));
  return files.map((file) => {
    const { label, ...features } = readSharedTable(`tabular/${file}`);
    const random = new SeededRandom(1);
    const scored = [...random.sample(label.length, MAX_ROWS)];
    const order = [...Array.from({ length: WARM_UP }, () => random.integer(label.length)), ...scored];
    const table = fromColumns(Object.values(features).map((column) => column.map(Number)));
    return { data: pickRows(table, order), labels: scored.map((row) => Number(label[row])) };
  });
}

function nabScore(spec: string): number {
  const args = ["apps/runner/bin/tsad.js", "nab", sharedPath("nab"), "-d", spec, "--json"];
  return JSON.parse(execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" })).standard;
}

export async function accuracy(bench: Bench, peers: PythonPeer): Promise<void> {
  for (const { job, spec, atLeast } of ON_NAB) {
    const measure = (): number => nabScore(spec);
    await bench.require({ job, size: "58 series, standard profile", unit: "points", atLeast, measure });
  }
  for (const [type, libraries] of Object.entries(RIVALS)) {
    for (const library of libraries) {
      const job = `${type} mean ROC AUC, within ${MARGIN} of ${library} ${VERSIONS[library]}`;
      if (!bench.wants(job)) continue;
      const streams = tabularStreams();
      const theirs: number[] = [];
      for (const [seed, { data, labels }] of streams.entries()) {
        theirs.push(aucRoc(labels, (await peers.call("scores", type, library, data, WARM_UP, seed)).answer));
      }
      const ours = ({ data, labels }: (typeof streams)[0], seed: number): number =>
        aucRoc(labels, detectorOf(type, { seed }).process(data).scores.subarray(WARM_UP));
      const measure = (): number => mean(streams.map(ours));
      await bench.require({ job, size: "ten ODDS tables", unit: "AUC", atLeast: mean(theirs) - MARGIN, measure });
    }
  }
}
