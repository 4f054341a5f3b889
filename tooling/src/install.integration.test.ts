// The product from outside, as a new user gets it.
import { execFileSync, execSync, spawn } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launchChromium } from "./browser.js";
import { BROWSER_SAFE } from "./import-rules.js";
import { freePort, nodeOf, waitUntil } from "./machine.js";
import { codeBlocks } from "./markdown.js";
import { ROOT } from "./paths.js";
import { startServed } from "./served.js";
import { workspacePackages } from "./workspace.js";

/** The oldest release that the packages allow, and the newest with long-term support. */
const NODES = [20, 26];
const outside = mkdtempSync(join(tmpdir(), "tsad-install-"));
const packs = join(outside, "packs");
const packages = workspacePackages();
const { packageManager, devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
// A user's shell has none of what npm and the test runner set. Builds share the cache, to keep this file quick.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(?:NODE_PATH|NODE_ENV|npm_(?:lifecycle|package|command|config_local_prefix))/.test(name),
    ),
  ),
  TURBO_CACHE_DIR: join(ROOT, ".turbo/cache"),
};

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe" });
  } catch (error) {
    throw new Error(`${command} ${args.join(" ")}\n${error.stdout}${error.stderr}`);
  }
}

const tarballOf = (name) =>
  join(
    packs,
    readdirSync(packs).find((file) => file.replace(/-[\d.]+tgz$/, "") === `tsad-${name}`),
  );

function withOwnDependencies(name) {
  const { dependencies = {} } = packages.find((each) => each.name === name).manifest;
  const own = Object.keys(dependencies).filter((each) => each.startsWith("@tsad/"));
  return [...new Set([name, ...own.flatMap((each) => withOwnDependencies(each.slice("@tsad/".length)))])];
}

function project(name, ...installs) {
  const folder = join(outside, name);
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  cpSync(join(ROOT, "examples"), join(folder, "examples"), { recursive: true });
  run(folder, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...installs);
  return folder;
}

/** Puts that Node first on the path, for one test, so that npm, the install scripts and the command all run on it. */
function useNode(major) {
  const { PATH } = env;
  env.PATH = `${dirname(nodeOf(major))}${delimiter}${PATH}`;
  onTestFinished(() => void Object.assign(env, { PATH }));
  expect(run(outside, "node", "--version")).toMatch(`v${major}.`);
}

async function expectWorkingCommand(folder) {
  const command = join(folder, "node_modules/.bin/tsad");
  const tsad = (line) => run(folder, command, ...line.split(" "));
  const written = (file) => readFileSync(join(folder, file), "utf8");
  const [server, sales] = ["examples/data/web-server.csv", "examples/data/sales.csv"];
  expect(tsad("--version").trim()).toBe(packages.find(({ name }) => name === "runner").manifest.version);
  expect(tsad(`detect ${server} --report report.html --out scores.parquet`)).toMatch(/\d+ events in 3,024 rows/);
  expect(written("report.html")).toContain("data-jump");
  expect(tsad("evaluate scores.parquet --json")).toContain("vusPr");
  expect(tsad("benchmark examples/data --only web-server -d LOF --jobs 2")).toContain("LOF");
  expect(tsad(`detect ${server} -d LSTMAD --set epochs=1`)).toContain("in 3,024 rows");
  tsad(
    `detect ${sales} --key store --every 1d --aggregate sum --zone Europe/Berlin --holidays DE-BY --threads 2 --incidents incidents.jsonl`,
  );
  expect(written("incidents.jsonl")).toContain("s3");
  expect(tsad(`explain ${sales} --at 2026-05-08 --report why.html`)).toContain("store=s3 accounts for");
  tsad(`forecast ${sales} --key region --aggregate sum --horizon 14d --out next.csv`);
  expect(written("next.csv")).toMatch(/expected.*lower.*upper/);
  expect(tsad("watch --demo --backtest")).toMatch(/incidents? would have fired/);

  const served = await startServed(["--demo"], { PATH: env.PATH }, ["env", "-C", folder, command, "watch"]);
  onTestFinished(() => served.stop().then(() => {}));
  const listed = async (path) => (await (await fetch(served.url + path)).json()).data;
  await waitUntil("the demo's history", async () => (await listed("/monitors"))[0].status === "ok");
  expect(await (await fetch(served.url)).text()).toContain("<script");
  const id = tsad(`silence job=api --for 5m --url ${served.url}`).trim();
  expect(JSON.stringify(await listed("/silences"))).toContain(id);
  expect(await served.stop("SIGTERM")).toBe(0);
}

beforeAll(() => {
  run(ROOT, "npx", "-y", packageManager, "-r", "--filter", "@tsad/*", "pack", "--pack-destination", packs);
});
afterAll(() => rmSync(outside, { recursive: true, force: true }));

describe.each(packages.filter(({ name }) => name !== "runner"))("$name", ({ name, folder }) => {
  const bin = (tool) => join(ROOT, "tooling/node_modules/.bin", tool);

  test("has sound exports and types", () => {
    expect(run(ROOT, bin("publint"), "run", tarballOf(name), "--strict")).toContain("All good");
    expect(run(ROOT, bin("attw"), tarballOf(name), "--profile", "esm-only", "--format", "ascii")).toMatch(
      /node16 \(from ESM\).*🟢/,
    );
  });

  test("installs with only its own dependencies, and its README runs from TypeScript and as JavaScript", () => {
    const app = project(
      name,
      ...withOwnDependencies(name).map(tarballOf),
      `@types/node@${devDependencies["@types/node"]}`,
    );
    const [example] = codeBlocks(readFileSync(join(folder, "README.md"), "utf8")).filter(
      ({ language }) => language === "ts",
    );
    writeFileSync(join(app, "main.ts"), example.code);
    run(
      app,
      join(ROOT, "node_modules/.bin/tsc"),
      "main.ts",
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2023",
      "--types",
      "node",
      "--skipLibCheck",
    );
    for (const major of NODES) expect(run(app, nodeOf(major), "main.js")).not.toBe("");
    expect(existsSync(join(app, "node_modules/@confluentinc")) || existsSync(join(app, "node_modules/webgpu"))).toBe(
      false,
    );
  });
});

test("installed kernels give the same scores on worker threads as on one", () => {
  const script = `import { LOF } from "@tsad/batch"; import { waves } from "@tsad/core/testing";
    let workers = 0; process.on("worker", () => workers++);
    const [one, two] = [1, 2].map((nJobs) => LOF({ nJobs, algorithm: "brute" }).fit(waves(20000, 32)).trainingScores.join());
    await new Promise(setImmediate); console.log(one === two, workers > 0);`;
  const app = project("threads", ...withOwnDependencies("batch").map(tarballOf));
  writeFileSync(join(app, "main.js"), script);
  for (const major of NODES) expect(run(app, nodeOf(major), "main.js")).toMatch(/true.*true/);
});

describe.each(NODES)("on Node %i", (major) => {
  test("the packed command runs every job", () => {
    useNode(major);
    return expectWorkingCommand(project(`command-${major}`, tarballOf("runner")));
  });

  test("an install from git runs every job", () => {
    useNode(major);
    return expectWorkingCommand(project(`git-${major}`, `git+file://${ROOT}`));
  });
});

test("the Dockerfile's commands install and start the service", async () => {
  const lines = readFileSync(join(ROOT, "Dockerfile"), "utf8").split("\n");
  const argumentsOf = (word) =>
    lines.filter((line) => line.startsWith(`${word} `)).map((line) => line.slice(word.length + 1));
  const [pack, install] = argumentsOf("RUN");
  const app = join(outside, "docker");
  run(outside, "git", "clone", "--quiet", ROOT, join(app, "source"));
  execSync(pack, { cwd: join(app, "source"), env, stdio: "pipe" });
  execSync(install, { cwd: app, env, stdio: "pipe" });
  rmSync(join(app, "source"), { recursive: true });
  const variables = Object.fromEntries(
    argumentsOf("ENV")[0]
      .split(" ")
      .map((pair) => pair.split("=")),
  );
  const command = ["env", "-C", app, ...["ENTRYPOINT", "CMD"].flatMap((word) => JSON.parse(argumentsOf(word)[0]))];
  const served = await startServed(["--host", "127.0.0.1"], variables, command);
  onTestFinished(() => served.stop());
  expect([(await fetch(`${served.url}/health`)).status, existsSync(join(app, "data/tsad.db"))]).toEqual([200, true]);

  // The SageMaker stage, with its fixed paths and address moved into the test's own.
  writeFileSync(join(app, "train.csv"), "1\n3\n5\n");
  run(app, "node_modules/.bin/tsad", "detect", "train.csv", "-d", "ZScore", "--save", "model/any-name.json");
  const entry = JSON.parse(argumentsOf("ENTRYPOINT")[1].replace("/opt/ml/model", "model"));
  const own = { SOD_DB_FILE: join(app, "absent/tsad.db") };
  const endpoint = await startServed(["--host", "127.0.0.1"], own, ["env", "-C", app, ...entry, "serve"]);
  onTestFinished(() => endpoint.stop());
  const request = { method: "POST", headers: { "content-type": "text/csv" }, body: "13" };
  expect(await (await fetch(`${endpoint.url}/invocations`, request)).text()).toBe("5\n");
  expect(await endpoint.stop("SIGTERM")).toBe(0);
});

test("the browser-safe packages run in Chromium through a Vite build, and score as in Node", async () => {
  const app = project("browser", ...BROWSER_SAFE.map(tarballOf), "vite@8");
  const script = `import { Auto } from "@tsad/auto"; import { LOF, MatrixProfile } from "@tsad/batch"; import { ZScore } from "@tsad/core";
    import { aucRoc } from "@tsad/metrics"; import { RRCF } from "@tsad/streaming"; import { OneClassSVM } from "@tsad/svm";
    const series = Array.from({ length: 1500 }, (_, i) => (i % 50) + ((i * 7919) % 13) / 10 + (i === 1200 ? 90 : 0));
    const scores = [...[Auto, LOF, MatrixProfile, OneClassSVM].map((part) => part().fit(series).trainingScores), ...[ZScore, RRCF].map((part) => part().process(series).scores)];
    console.log(JSON.stringify(scores.map((each) => aucRoc(series.map((_, i) => Number(i === 1200)), each).toFixed(2))));`;
  writeFileSync(join(app, "main.js"), script);
  writeFileSync(
    join(app, "index.html"),
    '<link rel="icon" href="data:,"><script type="module" src="./main.js"></script>',
  );
  run(app, join(app, "node_modules/.bin/vite"), "build");
  const server = createServer(({ url }, reply) => {
    reply
      .setHeader("content-type", url === "/" ? "text/html" : "text/javascript")
      .end(readFileSync(join(app, "dist", url === "/" ? "index.html" : url)));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const browser = await launchChromium();
  onTestFinished(() => browser.close().then(() => server.close()));
  const page = await browser.newPage();
  const said = new Promise((resolve, reject) =>
    page.on("console", (message) => resolve(message.text())).on("pageerror", reject),
  );
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  expect(await said).toBe(run(app, process.execPath, "main.js").trim());
  expect(Math.min(...JSON.parse(await said))).toBeGreaterThan(0.9);
});

test("detect runs in a Web Worker under Vite with no configuration, and leaves the page free", async () => {
  const app = project("worker", ...BROWSER_SAFE.map(tarballOf), "vite@8");
  const script = `import { detect } from "@tsad/auto";
    const points = Array.from({ length: 100_000 }, (_, i) => ({ time: new Date(1.7e12 + 6e4 * i), value: 100 + (i % 60) + Math.sin(i * i) + (i === 70_000 ? 90 : 0) }));
    window.run = async () => {
      const start = performance.now();
      let longest = 0, last = start;
      const beat = () => { longest = Math.max(longest, performance.now() - last); last = performance.now(); };
      const timer = setInterval(beat, 1);
      const { events, rows } = await detect(points, { worker: true });
      beat();
      clearInterval(timer);
      return { longest, total: last - start, rows: rows.length, found: events.some(({ peakIndex }) => peakIndex === 70_000) };
    };`;
  writeFileSync(join(app, "main.js"), script);
  writeFileSync(
    join(app, "index.html"),
    '<link rel="icon" href="data:,"><script type="module" src="./main.js"></script>',
  );
  const vite = join(app, "node_modules/.bin/vite");
  run(app, vite, "build");
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  for (const command of ["preview", "dev"]) {
    const port = await freePort();
    const server = spawn(vite, [command, "--host", "127.0.0.1", "--port", String(port)], {
      cwd: app,
      env,
      stdio: "ignore",
    });
    onTestFinished(() => server.kill());
    const url = `http://127.0.0.1:${port}/`;
    await waitUntil("Vite", async () => (await fetch(url)).ok);
    const page = await browser.newPage();
    await page.goto(url);
    await page.waitForFunction("window.run");
    const { longest, total, ...result } = await page.evaluate("run()");
    console.log(`vite ${command}: the longest pause was ${Math.round(longest)} ms of ${Math.round(total)}`);
    expect(result).toEqual({ rows: 100_000, found: true });
    // On the page's own thread, the fit would be one pause of nearly the whole time, on any machine.
    expect(longest).toBeLessThan(total / 2);
  }
});
