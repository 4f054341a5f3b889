import { expect, test } from "vitest";
import { describeExplanation, explainIncident, explainLabels } from "./index.js";

const fleet = (valueIn) =>
  ["eu", "us", "asia"].flatMap((zone) =>
    ["a", "b", "c"].map((host) => ({
      labels: { job: "api", zone, host },
      value: valueIn(zone),
      expected: 100,
      lower: 88,
      upper: 112,
    })),
  );

test("the labels of the series that moved are the cause", () => {
  const found = explainLabels(fleet((zone) => (zone === "eu" ? 10 : 99)));
  expect(describeExplanation(found)).toEqual([
    "job=api, zone=eu accounts for 98% of the fall: 30 against 300 expected.",
  ]);
});

test("series that all moved alike are explained by what they share", () => {
  const found = explainLabels(fleet(() => 300).filter(({ labels }) => labels.zone === "us"));
  expect(found.causes).toMatchObject([{ where: { job: "api", zone: "us" }, value: 900, expected: 300, share: 1 }]);
});

test("a stray series does not hide what the others of an incident share", () => {
  const struck = fleet(() => 10).filter(({ labels }) => labels.zone === "eu");
  const stray = { labels: { job: "web", zone: "us", host: "a" }, value: 70, expected: 100 };
  expect(explainIncident([...struck, stray])).toEqual({
    summary: "job=api, zone=eu accounts for 90% of the fall: 30 against 300 expected.",
    causes: [{ where: { job: "api", zone: "eu" }, value: 30, expected: 300, share: 0.9 }],
  });
  expect(explainIncident(struck.slice(0, 1))).toBeUndefined();
});

test("series near 0 and below it", () => {
  const series = fleet((zone) => (zone === "us" ? -50 : 1)).map((each) => ({
    ...each,
    expected: 0,
    lower: -8,
    upper: 8,
  }));
  expect(explainLabels(series).causes).toMatchObject([{ where: { job: "api", zone: "us" }, value: -150, expected: 0 }]);
});

test.each([[fleet(() => 101)], [[]], [[{ labels: { host: "a" } }]]])(
  "calm or unknown series have no cause: %#",
  (series) => {
    expect(explainLabels(series)).toMatchObject({ finding: "nothing", causes: [] });
  },
);
