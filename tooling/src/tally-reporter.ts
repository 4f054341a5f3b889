import { appendFileSync } from "node:fs";
import type { Reporter, TestModule } from "vitest/node";

/** Ends a run on `N passed, N failed`. A file that does not load, or a hook that throws, counts as a failure. */
export default class TallyReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], unhandled: readonly unknown[]): void {
    const count = (module: TestModule, state: "passed" | "failed"): number =>
      [...module.children.allTests(state)].length;
    const passed = modules.reduce((sum, module) => sum + count(module, "passed"), 0);
    const failed = modules.reduce(
      (sum, module) => sum + Math.max(count(module, "failed"), module.state() === "failed" ? 1 : 0),
      unhandled.length,
    );
    if (process.env.TSAD_TALLY) appendFileSync(process.env.TSAD_TALLY, `${passed} ${failed}\n`);
    process.once("exit", () => console.log(`${passed} passed, ${failed} failed`));
  }
}
