/** The settings that were searched and not derived. `npm run tune` shows what each gains; docs/quality.md says on what. */
export const SETTINGS = {
  /** The least half-width of the band, in deviations. A bell curve passes it once in a million rows. */
  bound: 4.9,
  /** A heavy tail is followed out to where a bell curve would be this many deviations. */
  tailQuantile: 4.4,
  /** The share of a side's excursions whose size tells how heavy its tail is. */
  habitualShare: 0.03,
  /** A tail widens the band to at most this many times those excursions, */
  tailReach: 4,
  /** and to at most this many times their values, */
  tailRatio: 1.55,
  /** or their values over this. */
  dipRatio: 1.4,
  /** So many departures on one side are incidents, or one in so many rows. More are a habit. */
  fewestIncidents: 7,
  incidentShare: 0.001,
  /** The band then reaches this many times as far as the habit. */
  habitReach: 1.2,
  /** The 4% of the rows that are furthest out lie within at most this many deviations. */
  jumpSigmas: 4,
  /** The log-likelihood by which a scale must beat the usual one. */
  logEvidence: 3,
  /** Per row, what the logarithm costs in wild noise. */
  logCost: 0.05,
  /** The level is smoothed so as to forecast best this many rows ahead. */
  horizon: 8,
  /** The least share of each error by which a level with a trend moves. */
  trendRate: 0.04,
  /** The long-run level remembers this many times the rows after which a departure is the new normal. */
  longMemory: 4,
  /**
   * The bounds of the last few rows' mean, of a row against the long-run level, and of a longer mean
   * against that level, as multiples of what their noise gives.
   */
  runBound: 1.1,
  longBound: 1.1,
  driftBound: 1.2,
  /** A departure lasts while its rows stay beyond this share of its size. */
  hold: 0.35,
  /** The rows over which the present size of the noise is measured, and the same while the course is unknown. */
  noiseMemory: 80,
  youngMemory: 40,
  /** A stream's course is unknown for this many rows. */
  youngRows: 100,
  /** A trend is the chord of a curve if the long-run error is this many times the present one. */
  bent: 1.3,
  /** A stream is fitted again after a departure once it has grown by 1 in this many. */
  stale: 12,
  /** The logarithm of the least rise of a stream's noise that is an event, and that rise in its own usual swings. */
  varianceRatio: 0.9,
  varianceBound: 5,
  /** In plain noise, a shape must top its ceiling by this factor. */
  plainCaution: 1.25,
  /** A long departure from a loose model is faint below this mean score, unless backed by this much other evidence. */
  faintScore: 1.6,
  faintHeight: 1,
  /**
   * Among many columns, what one loose column must score if the pooled evidence stays under `aloneBacking`,
   * and what a shape in one column must.
   */
  aloneScore: 2,
  aloneBacking: 0.7,
  aloneShape: 2,
  /** The pooled evidence must exceed this share of that of the fitted rows. */
  pooledShare: 0.99,
  /** The weights in Auto's score of shapes beside pooled evidence, and of a departure's logarithm beside shapes. */
  pooledHeight: 0.5,
  departureWeight: 0.02,
  /**
   * After a fit: how many deviations a moving mean must leave the healthy ones, and how many times more in a smooth column.
   */
  shiftBound: 5,
  moods: 15,
  /** A column whose new rows are flagged in more than this share, again and again, has another normal. */
  driftShare: 0.1,
};
