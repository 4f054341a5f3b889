import { expect, test } from "vitest";
import { IncrementalLOF } from "./incremental-lof.js";

test("the neighbourhoods of 0, 0, 1 and 4 are those of hand arithmetic", () => {
  const detector = IncrementalLOF({ nNeighbors: 2 });
  detector.process([0, 0, 1, 4]);
  const all = detector.model.neighbourhoods();
  expect(all.get(3)).toEqual({
    neighbours: [
      { id: 2, distance: 3, reachDistance: 3 },
      { id: 0, distance: 4, reachDistance: 4 },
    ],
    reverseNeighbours: [],
    kDistance: 4,
    density: 2 / 7,
  });
  expect(all.get(0)).toMatchObject({
    neighbours: [{ id: 1, distance: 0 }, { id: 2 }],
    reverseNeighbours: [1, 2, 3],
    density: 1,
  });
  expect(detector.model.scoreOf(3)).toBeCloseTo((all.get(2).density + all.get(0).density) / 2 / all.get(3).density, 12);
});
