import { type ChildProcessByStdio, spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { isMatrix } from "@tsad/core";
import { ROOT } from "../paths.js";
import { Timed } from "./timing.js";

const PEERS = join(ROOT, "tooling/peers");

/** A Python process that stays warm between calls. Typed arrays and matrices arrive there as numpy arrays. */
export class PythonPeer {
  readonly #folder = mkdtempSync(join(tmpdir(), "tsad-peer-"));
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #replies: AsyncIterator<string>;
  #files = 0;

  /** `script` is relative to tooling/peers. */
  constructor(
    python: string,
    private readonly script: string,
  ) {
    // These pin OpenBLAS to an older processor, and the peer is to have its best.
    const { OPENBLAS_CORETYPE: _type, OPENBLAS_L2_SIZE: _size, ...env } = process.env;
    const args = [join(PEERS, "serve.py"), join(PEERS, script), this.#folder];
    this.#child = spawn(python, args, { env, stdio: ["pipe", "pipe", "inherit"] });
    this.#replies = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  /** Calls a function of the script, timed inside Python. Numpy arrays in the answer come back as flat Float64Arrays. */
  async call<Answer = Float64Array>(name: string, ...args: unknown[]): Promise<Timed<Answer>> {
    this.#child.stdin.write(`${JSON.stringify({ name, args }, (_key, value) => this.#store(value))}\n`);
    const reply = await this.#replies.next();
    if (reply.done) throw new Error(`${this.script} ended during ${name}. Its error is above.`);
    const { answer, seconds } = JSON.parse(reply.value, (_key, value) =>
      value?.arrayFile ? new Float64Array(new Uint8Array(readFileSync(value.arrayFile)).buffer) : value,
    );
    return new Timed<Answer>(answer, seconds);
  }

  close(): void {
    this.#child.kill();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #store(value: unknown): unknown {
    const array = isMatrix(value) ? value.values : value;
    if (!ArrayBuffer.isView(array)) return value;
    const arrayFile = join(this.#folder, `argument-${this.#files++}`);
    writeFileSync(arrayFile, array as Uint8Array);
    const dtype = array.constructor.name.replace("Array", "").toLowerCase();
    return { arrayFile, dtype, shape: isMatrix(value) ? [value.rows, value.width] : [-1] };
  }
}
