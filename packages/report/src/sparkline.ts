import { finiteValues, median, OUTLIER, type SeriesPart } from "@tsad/core";
import { Envelope } from "./envelope.js";

const BARS = "▁▂▃▄▅▆▇█";
const CAPACITY = 1024;

/** One series in a line of text, with its flagged stretches marked below. Of several features it shows the score. */
export class Sparkline {
  /** What the line shows. */
  subject = "score";
  readonly #values = new Envelope(CAPACITY);
  readonly #flags = new Envelope(CAPACITY);
  #rows = 0;

  add({ data, scored }: Pick<SeriesPart, "data" | "scored">): void {
    const values = data.width === 1 ? data.values : scored.scores;
    if (data.width === 1) this.subject = data.names?.[0] ?? "value";
    for (let i = 0; i < data.rows; i++, this.#rows++) {
      this.#values.add(this.#rows, values[i]);
      this.#flags.add(this.#rows, scored.labels[i] === OUTLIER ? 1 : 0);
    }
  }

  render(mostCharacters: number): { bars: string; marks: string } {
    const width = Math.min(mostCharacters, this.#rows);
    const byCharacter = ({ points: { x, y } }: Envelope): Float64Array[] => {
      const groups = Array.from({ length: width }, (): number[] => []);
      for (const [i, row] of x.entries()) groups[Math.floor((row * width) / this.#rows)].push(y[i]);
      return groups.map((group) => finiteValues(Float64Array.from(group)));
    };
    const flagged = byCharacter(this.#flags).map((flags) => flags.includes(1));
    const centre = median(finiteValues(Float64Array.from(this.#values.points.y)));
    const farthest = (a: number, b: number): number => (Math.abs(b - centre) > Math.abs(a - centre) ? b : a);
    const levels = byCharacter(this.#values).map((group, i) =>
      flagged[i] ? group.reduce(farthest, centre) : median(group),
    );
    const shown = levels.filter(Number.isFinite);
    const [low, high] = [Math.min(...shown), Math.max(...shown)];
    return {
      bars: levels.map((level) => BARS[Math.round((7 * (level - low)) / (high - low || 1))] ?? " ").join(""),
      marks: flagged
        .map((isFlagged) => (isFlagged ? "^" : " "))
        .join("")
        .trimEnd(),
    };
  }
}
