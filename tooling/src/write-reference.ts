// npm run docs [-- --check]: the pages that derive from the declarations.
import {
  commonOptions,
  createRegistry,
  DETECTOR_TAGS,
  describePart,
  type OptionDescription,
  type PartDescription,
} from "@tsad/core";
import { createProgram } from "../../apps/runner/src/main.js";
import { BUILT_IN } from "../../apps/runner/src/plugins.js";
import { keepCurrent } from "./generated-files.js";

const NOTE = "Written by `npm run docs` from the declarations in the code.";
const registry = createRegistry(...Object.values(BUILT_IN));
const cell = (text: string): string => text.replaceAll("|", "\\|").replace(/\s+/g, " ");
const code = (text: string): string => `\`${text}\``;
const isCommon = ({ name }: OptionDescription): boolean => Object.hasOwn(commonOptions, name.split(".")[0]);

function table(headings: string[], rows: string[][]): string {
  return [headings, headings.map(() => "---"), ...rows].map((row) => `| ${row.map(cell).join(" | ")} |`).join("\n");
}

function optionTable(options: OptionDescription[]): string {
  const rows = options.map((option) => [
    [option.name, ...option.aliases].map(code).join(", "),
    option.accepts,
    option.required ? "required" : option.default === undefined ? "" : code(JSON.stringify(option.default)),
    option.description,
  ]);
  return rows.length > 0 ? table(["option", "takes", "default", "meaning"], rows) : "";
}

function partSection({ type, kind, tags, outputs, description, aliases, options }: PartDescription): string[] {
  const threshold = options.find(({ name }) => name === "thresholdCriterion")?.default;
  const facts = [
    `Kind: ${kind}.`,
    outputs && `Outputs: ${outputs.join(", ")}.`,
    tags.length > 0 && `Tags: ${tags.join(", ")}.`,
    aliases.length > 0 && `Also known as ${aliases.map(code).join(", ")}.`,
    kind === "detector" && threshold && `Threshold: ${code(JSON.stringify(threshold))}.`,
  ];
  return [
    `### ${type}`,
    description,
    facts.filter(Boolean).join(" "),
    optionTable(options.filter((option) => kind !== "detector" || !isCommon(option))),
  ];
}

function partsPage(): string[] {
  const common = describePart(BUILT_IN.core[0], registry).options.filter(isCommon);
  return [
    "# Reference of all parts",
    `${NOTE} \`tsad describe TYPE\` prints one part. Option names may also be in snake_case or kebab-case.`,
    "## Options of every detector",
    optionTable(
      common.map((option) => (option.name === "thresholdCriterion" ? { ...option, default: undefined } : option)),
    ),
    "## Tags",
    table(["tag", "meaning"], Object.entries(DETECTOR_TAGS)),
    ...Object.entries(BUILT_IN).flatMap(([name, plugin]) => [
      `## @tsad/${name}`,
      ...plugin.flatMap((part) => partSection(describePart(part, registry))),
    ]),
  ];
}

async function commandsPage(): Promise<string[]> {
  const { commands } = await createProgram(() => true);
  const sections = commands.flatMap((command) => {
    const help = command.createHelp();
    const rows = [
      ...command.registeredArguments.map((argument) => [code(argument.name()), argument.description]),
      ...command.options
        .filter(({ hidden }) => !hidden)
        .map((option) => [code(option.flags), help.optionDescription(option)]),
    ];
    return [
      `## tsad ${command.name()}`,
      `${code(help.commandUsage(command))}. ${command.description()}`,
      table(["argument", "meaning"], rows),
    ];
  });
  return [
    "# Commands",
    `${NOTE} The exit status is 0 when done, 1 after a failure, and 2 for bad usage or input. \`TSAD_DEBUG=1\` adds stack traces.`,
    ...sections,
  ];
}

const toPage = (blocks: string[]): string => `${blocks.filter(Boolean).join("\n\n")}\n`;
keepCurrent("docs/reference.md", toPage(partsPage()));
keepCurrent("docs/commands.md", toPage(await commandsPage()));
