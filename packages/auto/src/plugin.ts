import type { Plugin } from "@tsad/core";
import { Auto } from "./auto.js";
import { AutoStream } from "./auto-stream.js";
import { Baseline, BaselineStream } from "./baseline.js";

export const autoPlugin: Plugin = [Auto, AutoStream, Baseline, BaselineStream];
