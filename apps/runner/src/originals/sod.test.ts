import { expect, test } from "vitest";
import { served } from "./services.support.js";

const item = (vector, day) => ({ vector, extra: "note", createdAt: new Date(Date.now() - day * 1000).toISOString() });

test("its health check, collect and predict answer as documented", async () => {
  const call = await served();
  expect(await call("/health")).toMatchObject({ status: "ok" });
  const weather = [
    [20, 365, 7],
    [21, 364, 2],
    [20, 365, 5],
    [25, 370, 0],
  ];
  expect(await call("/collect", { entity: "weather", data: weather.map(item) })).toEqual({ status: "ok" });
  await call("/collect", { entity: "lives", data: [9, 10, 11, 12].map((value, i) => item([value], i)) });
  const { entity, data } = await call("/predict", { entity: "lives", data: [[10], [100]].map(item) });
  expect([entity, data]).toMatchObject([
    "lives",
    [{ outlier: false }, { vector: [100], outlier: true, extra: "note" }],
  ]);
});
