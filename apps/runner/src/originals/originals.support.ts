import { createRegistry } from "@tsad/core";
import { onTestFinished, vi } from "vitest";
import { BUILT_IN } from "../plugins.js";

export const registry = createRegistry(...Object.values(BUILT_IN));

/** Collects the warnings that the rest of a test causes. */
export function warnings(): string[] {
  const seen: string[] = [];
  const spy = vi.spyOn(console, "warn").mockImplementation((message) => void seen.push(message));
  onTestFinished(() => spy.mockRestore());
  return seen;
}
