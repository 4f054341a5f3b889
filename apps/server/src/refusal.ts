import { isInputError, messageOf } from "@tsad/core";

/** A request that is turned down, with the HTTP status that says why. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Anything that is not the client's mistake or a known limit is a 500, whose cause goes to the log only. */
export function toRefusal(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  return isInputError(error)
    ? new Refusal(400, messageOf(error))
    : new Refusal(500, "internal error; see the service's log");
}
