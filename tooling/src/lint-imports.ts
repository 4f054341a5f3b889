import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { importProblem } from "./import-rules.js";
import { sourceFiles, workspacePackages } from "./workspace.js";

for (const found of workspacePackages()) {
  const { dependencies, optionalDependencies, peerDependencies, devDependencies, bin } = found.manifest;
  // The command ships as a bundle, which holds its development dependencies.
  const declared = Object.keys({
    ...dependencies,
    ...optionalDependencies,
    ...peerDependencies,
    ...(bin && devDependencies),
  });
  for (const file of sourceFiles(found)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(join(found.folder, file), "utf8"));
    for (const { fileName: specifier } of importedFiles) {
      const problem = importProblem({ owner: found.name, file, specifier, declared });
      if (!problem) continue;
      console.error(`${found.name}/${file} imports "${specifier}": ${problem}`);
      process.exitCode = 1;
    }
  }
}
