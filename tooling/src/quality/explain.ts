// How often tsad explain names the true cause of real incidents, and of made-up ones.
import { readFileSync } from "node:fs";
import { fromColumns, mean, sum } from "@tsad/core";
import { Cube, explainSlices, rankOrigins } from "@tsad/explain";
import { keyOf, madeUpCube, randomRecipe } from "../../../packages/explain/src/cubes.support.js";
import { hasSharedData, readSharedTable, sharedPath } from "../shared-data.js";
import type { Figure } from "./figure.js";

const MADE_UP_CUBES = 100;

function answersIn<Answer>(folder: string): [file: string, answer: Answer & { at: number }][] {
  return Object.entries(JSON.parse(readFileSync(sharedPath(folder, "answers.json"), "utf8")));
}

const shareOf = (outcomes: boolean[]): number => mean(outcomes.map(Number));

function videoIncidents(): Figure[] {
  const cases = answersIn<{ causes: Record<string, string>[] }>("causes").map(([file, { at, causes }]) => {
    const { min, value, cnt, ...dimensions } = readSharedTable(`causes/${file}`);
    const times = min.map((seconds) => 1000 * Number(seconds));
    const cube = new Cube({ times, dimensions, measure: value.map(Number), per: cnt.map(Number) });
    const found = explainSlices(cube, { at: 1000 * at });
    const truth = causes.map((where) => keyOf({ where }));
    const isTrue = [...found.causes, ...found.alternatives].map((slice) => truth.includes(keyOf(slice)));
    const hits = sum(isTrue.slice(0, found.causes.length).map(Number));
    return { isTrue, hits, sizes: found.causes.length + truth.length };
  });
  const within = (count: number): number => shareOf(cases.map(({ isTrue }) => isTrue.slice(0, count).includes(true)));
  const f1 = (2 * sum(cases.map(({ hits }) => hits))) / sum(cases.map(({ sizes }) => sizes));
  return [
    { name: "causes: first slice true", value: within(1), floor: 0.73, target: 0.8 },
    { name: "causes: one of the first three true", value: within(3), floor: 0.89, target: 0.92 },
    { name: "causes: F1", value: f1, floor: 0.75, target: 0.75 },
  ];
}

function shopFaults(): Figure[] {
  const cases = answersIn<{ service: string }>("shop").map(([file, answer]) => {
    const { time, ...metrics } = readSharedTable(`shop/${file}`);
    const columns = Object.values(metrics).map((texts) => texts.map(Number.parseFloat));
    const times = Float64Array.from(time, (seconds) => 1000 * Number(seconds));
    return { ...answer, data: { ...fromColumns(columns), names: Object.keys(metrics), times } };
  });
  const foundWith = (error: number): number =>
    shareOf(
      cases.map(({ data, at, service }) =>
        rankOrigins(data, { at: 1000 * (at + error) }).series[0].name.startsWith(`${service}_`),
      ),
    );
  return [
    { name: "shop: first metric of the faulty service", value: foundWith(0), floor: 0.9, target: 0.9 },
    { name: "shop: the same, with the time 20 s wrong", value: Math.min(foundWith(-20), foundWith(20)), floor: 0.9 },
  ];
}

function madeUpCubes(): Figure[] {
  return [0.95, 0.9, 0.85, 0.8].map((floor, count) => {
    const outcomes = Array.from({ length: MADE_UP_CUBES }, (_, seed) => {
      const recipe = randomRecipe(10_000 * (count + 1) + seed, count);
      const columns = madeUpCube(recipe);
      const { causes } = explainSlices(new Cube(columns), { at: columns.at });
      return causes.map(keyOf).sort().join() === recipe.faults?.map(keyOf).sort().join();
    });
    return { name: `made-up cubes with ${count} causes: exact answer`, value: shareOf(outcomes), floor };
  });
}

export function explainFigures(): Figure[] {
  return [...(hasSharedData ? [...videoIncidents(), ...shopFaults()] : []), ...madeUpCubes()];
}
