import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { COMMANDS } from "./command-table.js";
import { onReaderGone, outliveReader } from "./terminal/reader.js";
import { say } from "./terminal/say.js";

const [FAILED, BAD_INPUT] = [1, 2];
const OUTPUT_FLAGS = ["out", "events", "save", "report"];

export async function createProgram(wanted: (name: string) => boolean): Promise<Command> {
  const program = new Command("tsad")
    .description("Anomaly detection. Start with: tsad detect FILE")
    .version(manifest.version)
    .enablePositionalOptions()
    .configureOutput({
      outputError: (text) =>
        say(
          `tsad: ${text
            .replace(/^error: /, "")
            .trim()
            .replace(/\n/g, " ")} (see --help)`,
        ),
    })
    .hook("preAction", (_program, command) => {
      if (OUTPUT_FLAGS.some((flag) => (command.getOptionValue(flag) ?? "-") !== "-")) outliveReader();
    })
    .exitOverride();
  for (const { name, summary, load } of COMMANDS) {
    const command = program
      .command(name)
      .summary(summary)
      .description(`${summary[0].toUpperCase()}${summary.slice(1)}.`);
    if (wanted(name)) (await load()).define(command);
  }
  return program;
}

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  const { name, message, stack } = error instanceof Error ? error : new Error(String(error));
  if (process.env.TSAD_DEBUG) console.error(stack);
  else say(`tsad: ${message}`);
  // By name, because importing the class would load the core for `--help` too.
  return name === "InputError" ? BAD_INPUT : FAILED;
}

export async function main(args: string[]): Promise<void> {
  process.stdout.on("error", (error: NodeJS.ErrnoException) =>
    error.code === "EPIPE" ? onReaderGone() : process.exit(report(error)),
  );
  try {
    const program = await createProgram((name) => name === args[args[0] === "help" ? 1 : 0]);
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    const status = report(error);
    // An input that is still open, such as a pipe, must not keep a failed run alive.
    process.stdout.write("", () => process.stderr.write("", () => process.exit(status)));
  }
}
