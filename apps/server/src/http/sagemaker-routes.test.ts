import { corePlugin, createRegistry, rowOf, toSnapshot } from "@tsad/core";
import { waves } from "@tsad/core/testing";
import { deepGpuPlugin, LSTMAD } from "@tsad/deep-gpu";
import { expectClose } from "tsad-tooling/testing";
import { expect, test } from "vitest";
import { serve } from "../service.support.js";

const CONTEXT = 6;

test("/invocations answers in the layout of SageMaker's LSTM-AD", async () => {
  const detector = LSTMAD({ contextLength: CONTEXT, predictionLength: 3, hiddenSize: 8, epochs: 2 }).fit(waves(120, 2));
  const next = waves(20, 2, 120);
  const { call } = await serve({ model: toSnapshot(detector) }, createRegistry(corePlugin, deepGpuPlugin));
  const invoke = (csv) => call("POST", "/invocations", csv, { "content-type": "text/csv" });
  const csv = Array.from({ length: next.rows }, (_, row) => rowOf(next, row).join()).join("\n");

  const { status, body } = await invoke(csv);
  const lines = body.trimEnd().split("\n");
  expect([status, lines.length, lines.slice(0, CONTEXT)]).toEqual([200, next.rows, Array(CONTEXT).fill(",,")]);
  const { extras } = detector.predictNew(next);
  for (const [column, name] of ["log_likelihood", "predicted_x0", "predicted_x1"].entries()) {
    const answered = lines.slice(CONTEXT).map((line) => Number(line.split(",")[column]));
    expectClose(answered, extras[name].subarray(CONTEXT), 1e-6);
  }
  expect((await invoke(csv)).body).toBe(body);
  expect((await invoke("1,2\n3,4")).body).toBe(",,\n,,\n");
  expect(await invoke("1,2,3\n4,5,6")).toMatchObject({
    status: 400,
    body: { error: expect.stringMatching(/3 columns of numbers and no header, but the detector learned from 2/) },
  });
  expect((await invoke("1\n4")).status).toBe(400);
});
