// A reader such as `head` may leave standard output before a command has ended. That is no failure.
let hasOtherOutputs = false;

/** From now on the command goes on when the reader leaves, because it writes elsewhere too. */
export function outliveReader(): void {
  hasOtherOutputs = true;
}

export function onReaderGone(): void {
  if (!hasOtherOutputs) process.exit(0);
}
