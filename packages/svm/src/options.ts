import { type Blueprint, nested, type Static, Type } from "@tsad/core";
import { jobsOption } from "@tsad/kernels";
import { KERNELS, type KernelFunction } from "./kernel.js";

type KernelName = (typeof KERNELS)[number] | "precomputed";

export const svmOptions = Type.Object({
  kernel: Type.Union(
    [
      Type.Enum([...KERNELS, "precomputed"]),
      nested<KernelFunction>("kernel", { description: "A custom kernel.", declaredBy: "defineKernel" }),
    ],
    {
      default: "rbf",
      description: "With precomputed, each row holds its kernel values with all training rows.",
    },
  ) as unknown as Type.TUnsafe<KernelName | Blueprint<KernelFunction>>,
  nu: Type.Number({
    default: 0.5,
    exclusiveMinimum: 0,
    maximum: 1,
    description: "At most this share of the training rows is flagged, and at least this share become support vectors.",
  }),
  gamma: Type.Union([Type.Number({ minimum: 0 }), Type.Enum(["scale", "auto", "auto_deprecated"])], {
    default: "scale",
    description:
      "The coefficient of rbf, poly and sigmoid. auto is 1 ÷ columns, and scale divides that by the variance of all values.",
  }),
  degree: Type.Integer({ default: 3, minimum: 0, maximum: 100, description: "The degree of poly." }),
  coef0: Type.Number({ default: 0, description: "The constant term of poly and sigmoid." }),
  tol: Type.Number({
    default: 1e-3,
    exclusiveMinimum: 0,
    description: "The gap between gradients at which the solver stops.",
  }),
  shrinking: Type.Boolean({ default: true, description: "Set aside rows that have settled, until the final check." }),
  cacheSize: Type.Number({
    default: 200,
    exclusiveMinimum: 0,
    maximum: 65_536,
    description: "Megabytes of kernel rows to keep.",
  }),
  maxIter: Type.Integer({
    default: -1,
    minimum: -1,
    maximum: 2 ** 31,
    description: "The most steps; -1 for ten million, or 100 per row if that is more.",
  }),
  verbose: Type.Boolean({ default: false, description: "Report the steps and the support vectors as a notice." }),
  seed: Type.Optional(Type.Number({ description: "Has no effect: the solver draws no random numbers." })),
  nJobs: jobsOption(),
});

export type SvmOptions = Static<typeof svmOptions>;
