// How a part of each kind is trained and then asked, for the snapshot fixtures. Changing it would void them.
import { rowOf, sliceRows } from "@tsad/core";
import { waves } from "@tsad/core/testing";

export const FOLDER = new URL("../fixtures/snapshots/", import.meta.url);

const next = (rows: number) => waves(120, 2, rows);

export const DRIVERS = {
  detector: {
    train: async (detector, rows) =>
      detector.mode === "batch" ? detector.fitAsync(waves(rows, 2)) : detector.process(waves(rows, 2)),
    ask: async (detector, rows) =>
      (detector.mode === "batch"
        ? await detector.predictNewAsync(next(rows))
        : detector.process(next(rows))
      ).scores.slice(-20),
  },
  transform: {
    train: (transform, rows) => transform.fit(waves(rows, 2)),
    ask: (transform, rows) => transform.transform(rowOf(next(rows), 0)),
  },
  tracker: {
    train: (tracker, rows) => waves(rows, 1).values.map((value) => tracker.push(value)),
    ask: (tracker, rows) => sliceRows(next(rows), 0, 5).values.map((value) => tracker.push(value) ?? tracker.get()),
  },
  threshold: {
    train: (threshold, rows) => waves(rows, 1).values.map((value) => threshold.learn?.(value)),
    ask: (threshold, rows) =>
      sliceRows(next(rows), 0, 10).values.map((value) => threshold.learn?.(value) ?? threshold.cutoff()),
  },
  store: {
    train: (store) => waves(40, 1).values.map((value, id) => store.set(String(id), [["x", value]])),
    ask: (store) => [store.score([["x", 0.3]]), store.scoreOf("7")],
  },
};

export const fileOf = ({ kind, type, version = 1 }) => `${kind}-${type}-v${version}.json.gz`;
