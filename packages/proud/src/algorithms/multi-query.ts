// Toliopoulos and Gounaris (2019), "Multi-parameter streaming outlier detection".
import type { Detection, Workload } from "../contracts.js";
import { MicroClusters } from "./micro-clusters.js";
import { Layers, Skyband } from "./neighbours.js";
import { append, layerOf, longestWindow, outliersAmong, type Point, pointsOf, takeExpired } from "./points.js";

/** A point without a skyband builds one from the whole window. One that has it reads only the new slide. */
function refresh(point: Point<Skyband>, window: Point[], arrivals: Point[], start: number, workload: Workload): void {
  const unseen = point.neighbours ? arrivals : window;
  point.neighbours ??= new Skyband();
  point.neighbours.update(point, unseen, start, workload);
}

export function sop(workload: Workload): Detection {
  const window: Point<Skyband>[] = [];
  return {
    step(slide, due) {
      const [start, arrivals] = [slide.end - longestWindow(workload), pointsOf<Skyband>(slide)];
      takeExpired(window, start);
      append(window, arrivals);
      for (const point of window) if (point.owned) refresh(point, window, arrivals, start, workload);
      return outliersAmong(window, slide.end, due, workload);
    },
  };
}

/** A new point scans the window once, and both sides of each pair take note. */
export function psod(workload: Workload): Detection {
  const { radii, distance } = workload;
  const window: Point<Layers>[] = [];
  return {
    step(slide, due) {
      takeExpired(window, slide.end - longestWindow(workload));
      for (const point of pointsOf<Layers>(slide)) {
        if (point.owned) point.neighbours = new Layers(workload);
        for (let i = window.length - 1; i >= 0; i--) {
          const other = window[i];
          const layer =
            point.owned || other.owned ? layerOf(distance(point.values, other.values), radii) : radii.length;
          if (layer === radii.length) continue;
          point.neighbours?.add(other.end, layer);
          other.neighbours?.add(point.end, layer);
        }
        window.push(point);
      }
      return outliersAmong(window, slide.end, due, workload);
    },
  };
}

/** Micro-clusters take the dense points out of the work, and the loose ones keep skybands. */
export function pmcsky(workload: Workload): Detection {
  const clusters = new MicroClusters<Point<Skyband>>(workload);
  const window: Point<Skyband>[] = [];
  const place = (point: Point<Skyband>, end: number): void => {
    const { home } = clusters.around(point);
    if (home) {
      clusters.join(home, point);
      return;
    }
    const close: Point<Skyband>[] = [];
    clusters.loose.within(point, clusters.radius, (other) => close.push(other));
    clusters.loose.add(point);
    clusters.tryToForm(point, close, end);
  };
  return {
    step(slide, due) {
      const { end } = slide;
      const [start, arrivals] = [end - longestWindow(workload), pointsOf<Skyband>(slide)];
      takeExpired(window, start);
      append(window, arrivals);
      clusters.expire(start);
      for (const point of arrivals) place(point, end);
      for (const point of clusters.dissolve(end)) if (clusters.loose.items.has(point)) place(point, end);
      for (const point of clusters.loose.items) if (point.owned) refresh(point, window, arrivals, start, workload);
      return outliersAmong(clusters.loose.items, end, due, workload);
    },
  };
}
