// npm run api [-- --check]: api.txt lists what users can rely on, a fact per line. A line that goes is a break.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createRegistry, describePart } from "@tsad/core";
import { startService } from "@tsad/server";
import ts from "typescript";
import { createProgram } from "../../apps/runner/src/main.js";
import { BUILT_IN } from "../../apps/runner/src/plugins.js";
import { ROOT } from "./paths.js";
import { workspacePackages } from "./workspace.js";

const FILE = join(ROOT, "api.txt");

function entryPoints(): [name: string, file: string][] {
  return workspacePackages().flatMap(({ folder, manifest: { name, exports = {} } }) => {
    return Object.entries<Record<string, string>>(exports).map(([path, files]): [string, string] => [
      name + path.slice(1),
      join(folder, files["tsad-source"]),
    ]);
  });
}

/** A function's or method's parameters and result as written. A part's options are listed from the registry. */
function shapeOf(node: ts.Declaration | undefined): string {
  const written = (type: ts.Node | undefined): string =>
    type
      ?.getText()
      .replace(/\/\*.*?\*\/|\/\/.*?\n/gs, "")
      .replace(/\s+/g, " ") ?? "";
  if (node && (ts.isPropertySignature(node) || ts.isPropertyDeclaration(node)) && node.type)
    return `${node.questionToken ? "?" : ""}: ${written(node.type)}`;
  if (!node || !ts.isFunctionLike(node)) return "";
  const parameters = node.parameters.map(({ type, questionToken, initializer, dotDotDotToken }) => {
    return `${dotDotDotToken ? "..." : ""}${written(type) || `= ${written(initializer)}`}${questionToken || initializer ? "?" : ""}`;
  });
  return `(${parameters.join(", ")})${node.type ? `: ${written(node.type)}` : ""}`;
}

function exportLines(): string[] {
  const entries = entryPoints();
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, customConditions: ["tsad-source"], noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const isPublic = (member: ts.ClassElement | ts.TypeElement): boolean =>
    !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    !member.name?.getText().startsWith("#");
  return entries.flatMap(([name, file]) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file) as ts.Node) as ts.Symbol)
      .flatMap((symbol) => {
        const [node] =
          (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).declarations ?? [];
        const members =
          node && (ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node))
            ? [...node.members].filter(isPublic)
            : [];
        return [
          `${name} ${symbol.name}${shapeOf(node)}`,
          ...members.map((member) => `${name} ${symbol.name}.${member.name?.getText() ?? "new"}${shapeOf(member)}`),
        ];
      }),
  );
}

function partLines(): string[] {
  const registry = createRegistry(...Object.values(BUILT_IN));
  return registry.parts.flatMap((part) => {
    const { kind, type, aliases, options } = describePart(part, registry);
    const names = options.flatMap((option) => [option.name, ...option.aliases]);
    return [type, ...aliases].map((name) => `${kind} ${name}`).concat(`${kind} ${type} takes ${names.join(" ")}`);
  });
}

async function commandLines(): Promise<string[]> {
  const { commands } = await createProgram(() => true);
  return commands.map(
    (command) =>
      `tsad ${command.name()} takes ${command.options.flatMap(({ short, long }) => [short ?? [], long ?? []].flat()).join(" ")}`,
  );
}

async function routeLines(): Promise<string[]> {
  const data = mkdtempSync(join(tmpdir(), "tsad-api-"));
  const service = await startService({ data, port: 0, env: {}, logLevel: "silent" });
  const { paths } = await (await fetch(`${service.url}/openapi.json`)).json();
  await service.close();
  rmSync(data, { recursive: true });
  return Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `route ${method.toUpperCase()} ${path}`),
  );
}

/** A line of the form `X takes a b` is a fact for each name, so that a new one breaks nothing. */
function factsOf(lines: string[]): Set<string> {
  return new Set(
    lines.flatMap((line) =>
      /^\S+ \S+ takes /.test(line)
        ? line
            .split(" ")
            .slice(3)
            .map((name) => `${line.split(" ", 3).join(" ")} ${name}`)
        : line,
    ),
  );
}

const lines = [...new Set([...exportLines(), ...partLines(), ...(await commandLines()), ...(await routeLines())])]
  .map((line) => line.trim())
  .sort();
const before = existsSync(FILE) ? readFileSync(FILE, "utf8").trim().split("\n") : [];
const listed = factsOf(before);
const written = factsOf(lines);
/** A parameter as it is written now, and a narrower or untyped form of it that every call still fits. */
const WIDENINGS: [RegExp, string][] = [
  [/(?<=[( ])Rows(?=[,)])/g, "Matrix"],
  [/\{ mergeAdjacent\?: boolean \}/, "= {}"],
];
const current = new Set(
  [...written].flatMap((fact) => [fact, ...WIDENINGS.map(([now, was]) => fact.replace(now, was))]),
);

/** A line that still holds stays as it is, and new names get a line of their own. */
function listing(): string[] {
  const kept = before.filter((line) => [...factsOf([line])].every((fact) => current.has(fact)));
  const known = factsOf(kept);
  const added = lines.flatMap((line) => {
    const facts = [...factsOf([line])].filter((fact) => !known.has(fact));
    return facts.length === 0 ? [] : [facts[0], ...facts.slice(1).map((fact) => fact.split(" ").at(-1))].join(" ");
  });
  return [...new Set([...kept, ...added])].sort();
}

const gone = [...listed].filter((fact) => !current.has(fact));
if (gone.length > 0 && !process.argv.includes("--accept")) {
  console.error(`These are gone or changed. If no program can break, run: npm run api -- --accept\n${gone.join("\n")}`);
  process.exitCode = 1;
} else if (!process.argv.includes("--check")) {
  writeFileSync(FILE, `${listing().join("\n")}\n`);
} else if ([...written].some((fact) => !listed.has(fact))) {
  console.error("api.txt lacks what was added. Run: npm run api");
  process.exitCode = 1;
}
