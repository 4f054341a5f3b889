/** One measure of quality. `npm run quality` fails if it is under its floor or over its ceiling. */
export interface Figure {
  name: string;
  value: number;
  floor?: number;
  ceiling?: number;
  /** What we aim for, which the recorded floor or ceiling may not have reached. */
  target?: number;
}
