/** The settings that were searched and not derived. `npm run tune` repeats the search; docs/quality.md says on what. */
export const SETTINGS = {
  /** The least half-width of the band, in deviations. A bell curve passes it once in a million rows. */
  bound: 4.9,
  /** In a heavy tail, the band reaches at most this many times as far as the peaks that are habitual. */
  tailReach: 4,
  /** Nor does a tail widen the band beyond this many times, or this fraction of, the habitual peaks' values. */
  tailRatio: 1.5,
  habitReach: 1.5,
  stale: 8,
  tailQuantile: 4.4,
  chance: 1,
  youngRows: 150,
  eager: 0.6,
  refit: 3,
  search: 2,
  runBound: 1.1,
  runRows: 4,
  quiet: 0.4,
  fewestHabitual: 6,
  fewestIncidents: 7,
  noisyRate: 0.06,
  noisy: 1.6,
  growth: 1.25,
  doubtful: 4.1,
  logEvidence: 3,
  /** The share of a series' excursions on one side that counts as habitual, and the share that may be incidents. */
  habitualShare: 0.03,
  incidentShare: 0.005,
  /** The level is smoothed so as to forecast best this many rows ahead. */
  horizon: 8,
  /** The long-run level remembers this many times the rows after which a departure is the new normal. */
  longMemory: 4,
  /** Bounds against the long-run level, of one row and of a moving mean, as multiples of what their noise gives. */
  longBound: 1.1,
  driftBound: 1.2,
  /** A departure lasts while its rows stay beyond this share of the bound. */
  hold: 0.5,
  /** The rows over which the present size of the noise is measured. */
  noiseMemory: 64,
};
