import Type from "typebox";
import { hashText } from "../data/hash.js";
import { columnIndex } from "../data/row-layout.js";
import { checkWidth, defineTransform, type TransformContext, type TransformModel } from "./transform.js";

const columns = Type.Array(Type.String(), {
  default: [],
  description: "The columns that hold categories. They may be text.",
});

/** Replaces each categorical column by `slots` columns, of which `slotOf` picks the one that is 1. */
function indicators(
  type: string,
  features: readonly string[],
  categorical: readonly string[],
  slots: number,
  slotOf: (column: number, code: number) => number,
): Pick<TransformModel, "outputs" | "origins" | "apply"> {
  const chosen = new Set(categorical.map((name) => columnIndex(name, features)));
  checkWidth(type, features.length + chosen.size * (slots - 1));
  const names = features.map((name, j) =>
    chosen.has(j) ? Array.from({ length: slots }, (_, slot) => `${name}#${slot}`) : [name],
  );
  return {
    outputs: names.flat(),
    origins: names.flatMap((group, j) => group.map(() => j)),
    apply(row, out) {
      out.fill(0);
      for (let j = 0, at = 0; j < row.length; at += names[j++].length) {
        if (chosen.has(j) && Number.isFinite(row[j])) out[at + slotOf(j, row[j])] = 1;
        else out[at] = row[j];
      }
    },
  };
}

export const OneHot = defineTransform({
  type: "OneHot",
  description: "One 0/1 column per category, in order of first sight, and a last one for any category not yet learned.",
  options: Type.Object({
    columns,
    maxCategories: Type.Integer({
      default: 16,
      minimum: 1,
      maximum: 10_000,
      description: "Categories per column that get their own.",
    }),
  }),
  categorical: (options) => options.columns,
  create({ columns: names, maxCategories }, { features, state }: TransformContext<Map<number, number>[]>) {
    const slots = state ?? features.map(() => new Map<number, number>());
    const chosen = names.map((name) => columnIndex(name, features));
    return {
      ...indicators("OneHot", features, names, maxCategories + 1, (j, code) => slots[j].get(code) ?? maxCategories),
      learn(row) {
        for (const j of chosen)
          if (slots[j].size < maxCategories && !slots[j].has(row[j])) slots[j].set(row[j], slots[j].size);
      },
      save: () => slots,
    };
  },
});

export const HashedCategories = defineTransform({
  type: "HashedCategories",
  description: "Spreads any number of categories over a fixed number of 0/1 columns by a hash. Needs no learning.",
  options: Type.Object({
    columns,
    buckets: Type.Integer({
      default: 32,
      minimum: 1,
      maximum: 10_000,
      description: "Output columns per categorical column.",
    }),
  }),
  categorical: (options) => options.columns,
  create: ({ columns: names, buckets }, { features }) => ({
    ...indicators("HashedCategories", features, names, buckets, (_, code) => hashText(String(code)) % buckets),
    learn() {},
    save: () => null,
  }),
});
