import { execFileSync } from "node:child_process";
import { pythonWith } from "tsad-tooling/machine";
import { expect, test } from "vitest";
import { scratch } from "../command.support.js";
import { EventFile } from "./event-file.js";
import { toPicture } from "./figures.js";

const READ = `
import io, json, sys
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
events = EventAccumulator(sys.argv[1]).Reload()
found = {tag: [[each.step, each.value] for each in events.Scalars(tag)] for tag in events.Tags()["scalars"]}
for tag in events.Tags()["images"]:
    [each] = events.Images(tag)
    pixels = Image.open(io.BytesIO(each.encoded_image_string))
    found[tag] = [each.step, each.width, each.height, pixels.getpixel((1, 1)), pixels.getpixel((199, 1))]
print(json.dumps(found))`;

const HALF_RED =
  '<svg xmlns="http://www.w3.org/2000/svg" width="100" height="70"><path d="M0 0h50v70H0" fill="red"/></svg>';

test("TensorBoard reads the event file's scalars and pictures", async () => {
  const folder = scratch();
  const file = new EventFile(folder);
  file.write(1, { loss: 0.5, unknown: Number.NaN });
  file.write(300, { loss: 0.25, plot: await toPicture(HALF_RED) });
  const python = pythonWith("torch", ["torch==2.15.0", "numpy", "safetensors", "tensorboard"]);
  expect(JSON.parse(String(execFileSync(python, ["-c", READ, folder])))).toEqual({
    loss: [
      [1, 0.5],
      [300, 0.25],
    ],
    plot: [300, 200, 140, [255, 0, 0, 255], [255, 255, 255, 255]],
  });
});
