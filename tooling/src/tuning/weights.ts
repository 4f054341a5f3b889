// Fits the weights of Auto's shape views, and writes packages/auto/src/series/weights.ts. It takes a few minutes.
import { writeFileSync } from "node:fs";
import { type Habits, learnHabits, standardised } from "../../../packages/auto/src/series/habits.js";
import { withoutLevels } from "../../../packages/auto/src/series/rounds.js";
import { withoutCycle } from "../../../packages/auto/src/series/season.js";
import { candidatesOf, seriesTraits } from "../../../packages/auto/src/series/traits.js";
import { type Survey, survey } from "../../../packages/auto/src/series/views.js";
import type { Example } from "../quality/corpus.js";
import { cleanSeries, madeUpSeries, spoiledSeries, tuningSeries, variedSeries } from "./examples.js";
import { fitBlend } from "./fit-blend.js";
import { drillOf, fitCeiling } from "./fit-ceiling.js";
import { type Lesson, lessonOf } from "./lessons.js";

const CLEAN_LENGTHS = [
  ...[200, 300, 300, 500, 500, 700, 1000, 1000, 1000, 1000, 1500, 1500],
  ...[2000, 2000, 2000, 3000, 4000, 5000, 5000, 7000, 10_000, 20_000, 40_000],
];
const TARGET = process.env.TSAD_WEIGHTS ?? new URL("../../../packages/auto/src/series/weights.ts", import.meta.url);

function surveyed(example: Example): { example: Example; habits: Habits; own: Survey } {
  const habits = learnHabits(example.values);
  const values = standardised(example.values, habits);
  return {
    example,
    habits,
    own: survey({ values, rest: withoutCycle(values, habits.cycle) }, habits, { effort: 1, nJobs: -1 }),
  };
}

function lessonFrom({ example, habits, own }: ReturnType<typeof surveyed>): Lesson {
  const layers = habits.wanders ? own.layers.map(withoutLevels) : own.layers;
  return lessonOf(example, candidatesOf(layers, own.layers, seriesTraits(own, habits)));
}

const sources = tuningSeries();
const [real, varied, spoiled, madeUp, clean] = [
  sources,
  variedSeries(sources),
  spoiledSeries(sources),
  madeUpSeries(100, 2),
  cleanSeries(CLEAN_LENGTHS, 3),
].map((examples) => examples.map(surveyed));
const blend = fitBlend([
  { lessons: real.map(lessonFrom), share: 0.3 },
  { lessons: varied.map(lessonFrom), share: 0.3 },
  { lessons: spoiled.map(lessonFrom), share: 0.3 },
  { lessons: madeUp.map(lessonFrom), share: 0.1 },
]);
const drills = [...real, ...varied, ...spoiled, ...madeUp, ...clean].map(({ example, habits, own }) =>
  drillOf(example, own, habits, blend),
);
const weights = { blend, ...fitCeiling(drills, { spoiled: 0.2, "made-up": 0.8 }) };

const rounded = (_key: string, value: unknown): unknown =>
  typeof value === "number" ? Number(value.toFixed(3)) : value;
writeFileSync(
  TARGET,
  `// Written by "npm run tune -- weights". docs/quality.md says on which data.
import type { BlendWeights } from "./blend.js";
import type { CeilingWeights } from "./noise-ceiling.js";

export const WEIGHTS: { blend: BlendWeights; firstCeiling: CeilingWeights; laterCeiling: CeilingWeights } = ${JSON.stringify(weights, rounded)};
`,
);
