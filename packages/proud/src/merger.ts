import { takeExpired } from "./algorithms/points.js";
import type { Evidence } from "./contracts.js";
import type { ProudResult, ReportMessage } from "./messages.js";
import type { Plan } from "./plan.js";

/** What all partitions together have seen of the points of one slide. */
interface Dossier {
  end: number;
  ids: number[];
  later: Int32Array;
  /** Per point, pairs of an earlier slide's end and the neighbours in it. */
  earlier: number[][];
}

export interface MergerState {
  nextStep: number;
  /** The reports of the steps that are not complete yet. */
  waiting: Map<number, ReportMessage[]>;
  dossiers: Dossier[];
}

function sorted(lists: number[][]): number[] {
  const ids = lists.length === 1 ? lists[0] : ([] as number[]).concat(...lists);
  return ids.sort((a, b) => a - b);
}

/** The last stage: joins the partitions' reports, which may come in any order and more than once, into results. */
export class Merger {
  /** `state` is what `save` returned. */
  constructor(
    private readonly plan: Plan,
    private readonly state: MergerState = { nextStep: 0, waiting: new Map(), dossiers: [] },
  ) {}

  /** The results that this report completes, in order of time and then of the plan's queries. */
  add(report: ReportMessage): ProudResult[] {
    const { state } = this;
    const known = state.waiting.get(report.step) ?? [];
    if (report.step < state.nextStep || known.some(({ partition }) => partition === report.partition)) return [];
    state.waiting.set(report.step, [...known, report]);
    const results: ProudResult[] = [];
    for (
      let reports = state.waiting.get(state.nextStep);
      reports && reports.length === reports[0].partitions;
      reports = state.waiting.get(state.nextStep)
    ) {
      state.waiting.delete(state.nextStep++);
      const [{ end, due, found }] = reports;
      const lists = Array.isArray(found) ? reports.map((each) => each.found as number[][]) : [[this.#judge(reports)]];
      for (let i = 0; i < due.length; i++) {
        const ids = lists.length === 1 && this.plan.algorithm.sorts ? lists[0][i] : sorted(lists.map((own) => own[i]));
        results.push({ end, query: this.plan.queries[due[i]], count: ids.length, ids });
      }
    }
    return results;
  }

  save(): MergerState {
    return this.state;
  }

  /** The second stage of naive and advanced. */
  #judge(reports: ReportMessage[]): number[] {
    const [{ W, k }] = this.plan.queries;
    const [{ end, restart }] = reports;
    const { dossiers } = this.state;
    const evidence = reports.map(({ found }) => found as Evidence);
    const [{ ids }] = evidence;
    takeExpired(dossiers, restart ? Infinity : end - W);
    if (ids.length > 0) dossiers.push({ end, ids, later: new Int32Array(ids.length), earlier: ids.map(() => []) });
    const byEnd = new Map(dossiers.map((dossier) => [dossier.end, dossier]));
    for (const { sightings } of evidence) {
      for (let at = 0; at < sightings.length; at += 4) {
        const [own, place, other, count] = sightings.slice(at, at + 4);
        const { later, earlier } = byEnd.get(own) as Dossier;
        if (other >= own) later[place] += count;
        else earlier[place].push(other, count);
      }
    }
    const isOutlier = ({ later, earlier }: Dossier, place: number): boolean => {
      let count = later[place];
      for (let at = 0; at < earlier[place].length && count < k; at += 2)
        if (earlier[place][at] > end - W) count += earlier[place][at + 1];
      return count < k;
    };
    return dossiers.flatMap((dossier) => dossier.ids.filter((_, place) => isOutlier(dossier, place)));
  }
}
