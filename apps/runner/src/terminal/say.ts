// Standard error carries notices and progress, so that standard output holds only results.
const CLEAR_LINE = "\r\u001b[K";
const PROGRESS_EVERY_MS = 100;
const BAR_WIDTH = 24;

let progressShown = false;
let nextProgress = Date.now() + 5 * PROGRESS_EVERY_MS;

/** Text from the data must not be able to send commands to a terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, "\ufffd");
}

export function clearProgress(): void {
  if (progressShown) process.stderr.write(CLEAR_LINE);
  progressShown = false;
}

export function say(message: string): void {
  clearProgress();
  process.stderr.write(`${printable(message)}\n`);
}

export function print(text: string): void {
  clearProgress();
  process.stdout.write(`${printable(text)}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Draws a bar for a share from 0 to 1, on a terminal only. */
export function showProgress(done: number, message = ""): void {
  if (!process.stderr.isTTY || Date.now() < nextProgress) return;
  nextProgress = Date.now() + PROGRESS_EVERY_MS;
  const bar = "█".repeat(Math.round(BAR_WIDTH * Math.min(1, done))).padEnd(BAR_WIDTH, "░");
  const line = `${bar} ${Math.floor(100 * done)}% ${printable(message)}`;
  process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
  progressShown = true;
}
