import Type from "typebox";
import { RingBuffer } from "../data/ring-buffer.js";
import { checkWidth, defineTransform, type TransformContext } from "./transform.js";

export const Shingle = defineTransform({
  type: "Shingle",
  description: "Joins each row with those just before it, oldest first, so that a detector for loose rows sees shapes.",
  tags: ["context"],
  options: Type.Object({
    size: Type.Integer({
      default: 4,
      minimum: 1,
      maximum: 10_000,
      description: "Rows per shingle, the current one included.",
    }),
  }),
  aliases: { shingleSize: "size", windowSize: "size" },
  create({ size }, { features, state }: TransformContext<Float64Array>) {
    const width = features.length;
    checkWidth("Shingle", size * width);
    const earlier = new RingBuffer(size - 1, width, state);
    const lags = Array.from({ length: size }, (_, index) => size - 1 - index);
    return {
      outputs: lags.flatMap((lag) => features.map((name) => (lag === 0 ? name : `${name}[-${lag}]`))),
      origins: lags.flatMap(() => features.map((_, index) => index)),
      apply(row, out) {
        if (earlier.full) earlier.toArray(out);
        else out.fill(Number.NaN);
        out.set(row, (size - 1) * width);
      },
      invert: (output, value) => (output >= (size - 1) * width ? value : Number.NaN),
      learn(row) {
        if (size > 1) earlier.pushRow(row);
      },
      save: () => earlier.toArray(),
    };
  },
});
