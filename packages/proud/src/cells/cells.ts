import { longestWindow, takeExpired } from "../algorithms/points.js";
import type { Detection, Slide, Workload } from "../contracts.js";
import { Window } from "./window.js";

/**
 * The default. Nearly every point is proved an inlier, by its cell or by the fewest and newest neighbours that it takes,
 * and then sleeps until the proof expires. The rest are watched: their exact counts, for all queries at once, change
 * by what each slide brings and takes away.
 * @see Tran, Mun and Shahabi (2020), "Real-Time Distance-Based Outlier Detection in Data Streams"
 */
export function cells(workload: Workload): Detection {
  const slides: Slide[] = [];
  let window: Window | undefined;
  return {
    step(slide, due) {
      takeExpired(slides, slide.end - longestWindow(workload));
      if (slide.data.rows > 0) slides.push(slide);
      if (!window?.advance(slide) && slides.length > 0) {
        window = new Window(workload, slides);
        for (const held of slides) window.advance(held);
      }
      return window?.outliers(slide.end, due) ?? due.map(() => []);
    },
  };
}
