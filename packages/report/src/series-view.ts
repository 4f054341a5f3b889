// What the charts in a page are drawn from. It is plain JSON.

/** Little-endian base64: `x` as 64-bit floats, and `y` less `base` over `scale` as 32-bit ones. */
export interface Trace {
  name: string;
  x: string;
  y: string;
  base: number;
  scale: number;
  /** The values as 64-bit floats, where they are the input's own. */
  exact?: string;
  /** Each point's expected value, lower edge and upper edge, written as `y` is. */
  band?: string[];
}

export type Span = [from: number, to: number];

export interface SeriesView {
  /** Whether x is milliseconds since 1970. */
  dated: boolean;
  /** Where times are shown; UTC if absent. */
  zone?: string;
  features: Trace[];
  score: Trace;
  threshold: Trace;
  events: Span[];
  truth: Span[];
}
