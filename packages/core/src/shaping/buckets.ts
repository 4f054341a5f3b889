import Type from "typebox";
import type { Stage } from "../pipeline/contracts.js";
import { problemOf, ruleOptions } from "../rules/options.js";
import { definePart } from "../spec/define.js";
import { Zone } from "../time/zone.js";
import { bucketGrid } from "./bucket-grid.js";
import { Bucketing } from "./bucketing.js";

const { every, aggregate, lateness, zone } = ruleOptions.properties;

/**
 * Combines each series' rows into one for each stretch of time. O(1) a row; only quantiles keep a bucket's values.
 *
 * @example
 * await runPipeline(feed, detectors, writers, { stages: [Buckets({ every: "1d", aggregate: "sum" })] });
 */
export const Buckets = definePart({
  type: "Buckets",
  kind: "stage",
  description:
    "Combines each series' rows into one for each stretch of time, or without `every` for each distinct time.",
  options: Type.Object({ every, aggregate, lateness, zone }),
  check: (options) => problemOf(() => bucketGrid(options.every ?? "1s", Zone.of(options.zone))),
  create: (options): Stage => ({
    regroups: options.aggregate === "count" ? "count" : true,
    open: (state, context = { dated: true, arrival: "live" }) => new Bucketing(options, state, context),
  }),
});
