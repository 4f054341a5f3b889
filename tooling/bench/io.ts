import { SeededRandom } from "@tsad/core";
import { readDataset } from "@tsad/io";
import { inferSchema, initParser } from "udsv";
import { assertClose, type Bench } from "../src/bench/bench.js";

const ROWS = 1_000_000;

/** The reason for a CSV reader of our own: the fastest library, on a clean file. */
export default async function (bench: Bench): Promise<void> {
  const random = new SeededRandom(1);
  const lines = Array.from(
    { length: ROWS },
    (_, row) => `${new Date(1.7e12 + 1000 * row).toISOString()},${random.normal().toFixed(4)}`,
  );
  const [bytes, tenth] = [lines, lines.slice(0, ROWS / 10)].map((rows) =>
    Buffer.from(`time,value\n${rows.join("\n")}\n`),
  );
  await bench.compare<Float64Array, number[]>({
    job: "CSV to times and numbers",
    size: "1,000,000 rows",
    peer: "udsv 0.7.3",
    target: 1,
    tenth: () => readDataset(tenth),
    ours: async () => (await readDataset(bytes)).data.values,
    theirs() {
      const text = bytes.toString();
      return initParser(inferSchema(text)).typedCols(text)[1] as number[];
    },
    agree: (ours, theirs) => assertClose(ours, theirs, 0),
  });
}
