import type { VNode } from "preact";
import type { Sketch } from "../../console/views.js";

const WIDTH = 240;
const HEIGHT = 60;
const MARGIN = 3;
/** The band may stretch the scale by this share of the values' range. */
const MOST_ROOM = 0.5;

function runsOf<Point>(points: readonly Point[], isKnown: (point: Point) => boolean): Point[][] {
  const runs: Point[][] = [[]];
  for (const point of points) {
    if (isKnown(point)) runs[runs.length - 1].push(point);
    else runs.push([]);
  }
  return runs.filter((run) => run.length > 0);
}

/** A small chart. The text beside it says the same, so screen readers skip it. */
export function SmallChart({ sketch }: { sketch?: Sketch }): VNode {
  const { points = [], events = [] } = sketch ?? {};
  const values = points.flatMap(([, value]) => value ?? []);
  if (values.length === 0) return <span class="sketch" />;
  const times = [...points.map(([time]) => time), ...events.flat()];
  const edges = points.flatMap(([, value, lower, upper]) => [value ?? [], lower ?? [], upper ?? []].flat());
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = MOST_ROOM * (most - least);
  const low = Math.max(Math.min(...edges), least - room);
  const high = Math.min(Math.max(...edges), most + room);
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const x = (time: number): number => MARGIN + (WIDTH - 2 * MARGIN) * ((time - first) / (last - first) || 0);
  const y = (value: number): number => {
    const share = high > low ? Math.max(-1, Math.min(2, (high - value) / (high - low))) : 0.5;
    return MARGIN + (HEIGHT - 2 * MARGIN) * share;
  };
  const through = (run: Sketch["points"], column: 1 | 2 | 3): string[] =>
    run.map((point) => `${x(point[0]).toFixed(1)},${y(point[column] as number).toFixed(1)}`);
  const line = runsOf(points, ([, value]) => value !== null).map((run) => `M${through(run, 1).join("L")}h0`);
  const band = runsOf(points, ([, , lower, upper]) => lower !== null && upper !== null).map(
    (run) => `M${[...through(run, 3), ...through(run, 2).reverse()].join("L")}Z`,
  );
  const shade = events.map(([from, to]) => `M${x(from) - 2},0H${x(to) + 2}V${HEIGHT}H${x(from) - 2}Z`);
  return (
    <svg class="sketch" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
      <path class="band" d={band.join("")} />
      <path class="event" d={shade.join("")} />
      <path class="line" d={line.join("")} />
    </svg>
  );
}
