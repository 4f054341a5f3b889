import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, messageOf } from "@tsad/core";

const FORMAT = "tsad-study";
const VERSION = 1;

function isAlive(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code === "EPERM";
  }
}

/** A file of JSON lines that only grows: a header, then entries. Each is on the disk before the next is made. */
export class Journal<Entry> {
  readonly entries: Entry[] = [];
  readonly #lock: string;

  /** A file that exists must have been made for the same `subject`. */
  constructor(
    private readonly path: string,
    subject: unknown,
  ) {
    this.#lock = `${path}.lock`;
    this.#acquire();
    try {
      this.#open(subject);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  append(entry: unknown): void {
    appendFileSync(this.path, `${JSON.stringify(entry)}\n`, { flush: true });
  }

  close(): void {
    rmSync(this.#lock, { force: true });
  }

  #acquire(): void {
    const holder = existsSync(this.#lock) ? Number(readFileSync(this.#lock, "utf8")) : 0;
    // In a container every run may get the same id, so a lock with our own is a stale one.
    if (holder !== process.pid && isAlive(holder)) {
      throw new InputError(
        `Process ${holder} is using ${this.path}. Wait for it, or delete ${this.#lock} if it is another program.`,
      );
    }
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      writeFileSync(this.#lock, String(process.pid));
    } catch (error) {
      throw new InputError(`Cannot write ${this.path}: ${messageOf(error)}`);
    }
  }

  #open(subject: unknown): void {
    const { path } = this;
    const bytes = existsSync(path) ? readFileSync(path) : Buffer.alloc(0);
    // A kill may have cut the last line short.
    const whole = bytes.lastIndexOf("\n") + 1;
    const [header, ...entries] = bytes
      .toString("utf8", 0, whole)
      .split("\n")
      .slice(0, -1)
      .map((line, index) => {
        try {
          return JSON.parse(line);
        } catch {
          throw new InputError(
            `${path}, line ${index + 1}: this is not part of a study. Mend it, or choose another folder.`,
          );
        }
      });
    const opening = `{"format":"${FORMAT}"`;
    const isOurs =
      whole > 0
        ? header?.format === FORMAT && header.version === VERSION
        : opening.startsWith(bytes.toString("utf8", 0, opening.length));
    if (!isOurs) {
      throw new InputError(`${path} is not a study that this version reads. Upgrade tsad, or choose another folder.`);
    }
    if (whole > 0 && JSON.stringify(header.subject) !== JSON.stringify(subject)) {
      throw new InputError(
        `${path} is a study of another space, target, spec or data. Delete it, or choose another folder.`,
      );
    }
    if (whole < bytes.length) truncateSync(path, whole);
    if (whole === 0) this.append({ format: FORMAT, version: VERSION, subject });
    for (const entry of entries) this.entries.push(entry);
  }
}
