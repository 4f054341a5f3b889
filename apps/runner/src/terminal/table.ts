const LONGEST_CELL = 60;

/** Columns side by side. Those that `alignsRight` are for numbers. The last column is never cut or padded. */
export function formatTable(
  rows: readonly (readonly string[])[],
  alignsRight: (column: number) => boolean | undefined = () => false,
): string {
  const fitted = rows.map((row) =>
    row.map((cell, j) =>
      (cell.length > LONGEST_CELL && j < row.length - 1 ? `${cell.slice(0, LONGEST_CELL - 1)}…` : cell).replaceAll(
        "\n",
        " ",
      ),
    ),
  );
  const widths = (fitted[0] ?? []).map((_, j) => fitted.reduce((widest, row) => Math.max(widest, row[j].length), 0));
  const lines = fitted.map((row) =>
    row.map((cell, j) => (alignsRight(j) ? cell.padStart(widths[j]) : cell.padEnd(widths[j]))).join("  "),
  );
  return lines.map((line) => line.trimEnd()).join("\n");
}
