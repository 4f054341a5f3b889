/** From the reader of one input partition. `at` is its wall clock. */
export interface Progress {
  source: number;
  sources: number;
  at: number;
  /** The highest event time among points read at that moment. Absent if there was nothing to read. */
  latest?: number;
}

export interface WatermarksState {
  /** By source: the highest event time, and when it last had nothing to read. */
  latest: number[];
  emptyAt: number[];
  /** When the stream as a whole reached each new highest event time. */
  records: [at: number, latest: number][];
}

/**
 * The event time that every input partition has reached. One with nothing to read counts as having reached what the
 * others had read `idleMs` earlier. It is never just marked idle, for a burst would then outrun its first points.
 */
export class Watermarks {
  constructor(
    private readonly idleMs: number,
    readonly state: WatermarksState = { latest: [], emptyAt: [], records: [] },
  ) {}

  /** Gives the least event time that all have reached. */
  note({ source, sources, at, latest }: Progress): number {
    const { state } = this;
    for (const list of [state.latest, state.emptyAt]) while (list.length < sources) list.push(-Infinity);
    if (latest === undefined) state.emptyAt[source] = at;
    else if (latest > Math.max(...state.latest)) state.records.push([at, latest]);
    state.latest[source] = Math.max(state.latest[source], latest ?? -Infinity);
    for (const [seenAt, reached] of state.records) {
      for (const [each, emptyAt] of state.emptyAt.entries())
        if (emptyAt - seenAt >= this.idleMs) state.latest[each] = Math.max(state.latest[each], reached);
    }
    const least = Math.min(...state.latest);
    state.records = state.records.filter(([, reached]) => reached > least);
    return least;
  }
}
