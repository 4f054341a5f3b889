import { corePlugin, createRegistry, rowOf, toSnapshot, ZScore } from "@tsad/core";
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
  expect((await invoke(",\n1,2\n,\n3,4\n,\n\n")).body).toBe(",,\n".repeat(5));
  expect(await invoke("1,2,3\n4,5,6")).toMatchObject({
    status: 400,
    body: { error: expect.stringMatching(/3 columns of numbers and no header, but the detector learned from 2/) },
  });
  expect((await invoke("1\n4")).status).toBe(400);
});

test("an empty row keeps its line, and Accept chooses the format", async () => {
  const detector = ZScore();
  detector.process([1, 3, 5]);
  const { url } = await serve({ model: toSnapshot(detector) });
  const invoke = async (accept, body = "\n13\n") => {
    const reply = await fetch(`${url}/invocations`, {
      method: "POST",
      headers: { "content-type": "text/csv", accept },
      body,
    });
    return [reply.status, reply.headers.get("content-type").split(";")[0], await reply.text()];
  };
  const rows = ['{"score":null,"is_anomaly":null}', '{"score":5,"is_anomaly":1}'];
  expect(await invoke("application/json, text/plain, */*")).toEqual([200, "text/csv", '""\n5\n']);
  expect(await invoke("text/csv;q=0.5, application/json")).toEqual([200, "application/json", `{"scores":[${rows}]}`]);
  expect(await invoke("application/jsonlines")).toEqual([200, "application/jsonlines", `${rows.join("\n")}\n`]);
  expect((await invoke("application/x-recordio-protobuf"))[0]).toBe(406);
});
