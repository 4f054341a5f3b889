// npm run bench -- NAME [--only TEXT] [--json] [--record]
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { ROOT } from "../paths.js";
import { Bench } from "./bench.js";
import { keepRows, recordRows } from "./record.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" }, json: { type: "boolean" }, record: { type: "boolean" } },
});
const folder = join(ROOT, "tooling/bench");
const known = readdirSync(folder).flatMap((file) => (file.endsWith(".ts") ? file.slice(0, -3) : []));

if (positionals.some((name) => !known.includes(name)) || (positionals.length === 0 && !values.record)) {
  console.error(`Name a benchmark: ${known.join(", ")}.`);
  process.exit(2);
}

const rows = [];
for (const name of positionals) {
  const bench = new Bench(values.only);
  try {
    const { default: run } = await import(pathToFileURL(join(folder, `${name}.ts`)).href);
    await run(bench);
  } finally {
    bench.close();
    keepRows(name, bench.rows);
  }
  rows.push(...bench.rows);
}
if (values.record) recordRows();
if (values.json) console.log(JSON.stringify(rows));
