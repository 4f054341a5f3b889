// What `tsc` would do in each library, in one process. The standard library and the dependencies' types are then parsed
// once and not fourteen times, which is most of the work.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import ts from "typescript";
import { ROOT } from "./paths.js";
import { type WorkspacePackage, workspacePackages } from "./workspace.js";

const libraries = workspacePackages().filter(({ manifest }) => manifest.exports);
const parsed = new Map<string, ts.SourceFile | undefined>();
const emitted = new Set<WorkspacePackage>();

function emit(library: WorkspacePackage): void {
  if (emitted.has(library)) return;
  emitted.add(library);
  const { folder, manifest } = library;
  for (const other of libraries) if (manifest.dependencies?.[other.manifest.name]) emit(other);

  const { config } = ts.readConfigFile(join(folder, "tsconfig.json"), ts.sys.readFile);
  const { options, fileNames, errors } = ts.parseJsonConfigFileContent(
    config,
    ts.sys,
    folder,
    {},
    join(folder, "tsconfig.json"),
  );
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (path, settings) => parsed.get(path) ?? parsed.set(path, parse(path, settings)).get(path);
  rmSync(join(folder, "dist"), { recursive: true, force: true });
  const problems = [...errors, ...ts.createProgram(fileNames, options, host).emit().diagnostics];
  if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems, host));
}

for (const library of libraries) emit(library);

// Vite's development server gives a dependency's worker its imports unconverted, and one of them is CommonJS.
const webWorker = join(ROOT, "packages/auto/dist/detect/detect-worker.js");
buildSync({ entryPoints: [webWorker], outfile: webWorker, allowOverwrite: true, bundle: true, format: "esm" });
