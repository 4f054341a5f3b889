import { execFileSync } from "node:child_process";
import { pythonWith } from "tsad-tooling/machine";
import { expect, test } from "vitest";
import { scratch } from "../command.support.js";
import { EventFile } from "./event-file.js";

const READ = `
import json, sys
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
events = EventAccumulator(sys.argv[1]).Reload()
print(json.dumps({tag: [[each.step, each.value] for each in events.Scalars(tag)] for tag in events.Tags()["scalars"]}))`;

test("TensorBoard reads the event file", () => {
  const folder = scratch();
  const file = new EventFile(folder);
  file.write(1, { loss: 0.5, unknown: Number.NaN });
  file.write(300, { loss: 0.25 });
  const python = pythonWith("torch", ["torch==2.15.0", "numpy", "safetensors", "tensorboard"]);
  expect(JSON.parse(String(execFileSync(python, ["-c", READ, folder])))).toEqual({
    loss: [
      [1, 0.5],
      [300, 0.25],
    ],
  });
});
