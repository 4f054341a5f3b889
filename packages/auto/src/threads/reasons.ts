import type { Reason } from "@tsad/core";

/** A reason for each row, as plain data that is cheap to send. */
export interface Reasons {
  names: Reason[];
  codes: Uint8Array;
}

export const noReasons = (rows: number): Reasons => ({ names: [], codes: new Uint8Array(rows) });

export function setReason({ names, codes }: Reasons, row: number, reason: Reason): void {
  const code = names.indexOf(reason);
  codes[row] = code < 0 ? names.push(reason) - 1 : code;
}

export const reasonIn = ({ names, codes }: Reasons, row: number): Reason => names[codes[row]];
