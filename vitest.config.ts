import { defineConfig } from "vitest/config";

const integration = "**/*.integration.test.ts";
const runsIntegration = process.env.TSAD_TESTS === "integration";

export default defineConfig({
  // Tests import sibling packages from source, so that an edit needs no rebuild.
  ssr: { resolve: { conditions: ["tsad-source", "node"] } },
  test: {
    include: [runsIntegration ? integration : "{packages,apps,tooling}/**/*.test.ts"],
    exclude: ["**/node_modules/**", "**/dist/**", "**/.cache/**", ...(runsIntegration ? [] : [integration])],
    testTimeout: runsIntegration ? 600_000 : 120_000,
    hookTimeout: runsIntegration ? 1_200_000 : 120_000,
    reporters: ["default", "./tooling/src/tally-reporter.ts"],
    fileParallelism: !runsIntegration,
    maxWorkers: "100%",
    // Nothing here keeps global state, and loading the packages once per worker halves the run.
    isolate: false,
  },
});
