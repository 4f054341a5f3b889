// The options that all polled sources share.
import { DAY, DURATION_PATTERN, type Poller, parseDuration, SECOND, type Static, Type } from "@tsad/core";

const duration = (description: string, more: { default?: string } = {}): Type.TString =>
  Type.String({ pattern: DURATION_PATTERN, title: 'a duration such as "5m"', description, ...more });

export const scheduleOptions = Type.Object({
  every: duration("The step: the time between two rows of a series.", { default: "1m" }),
  history: Type.Optional(duration("How far back to learn from. Defaults to 14d, or to 400 steps if that is longer.")),
  delay: Type.Optional(duration("How long to wait for late samples. Defaults to one step.")),
  forget: Type.Optional(
    duration("A monitor drops a series that has had no row for this long. Defaults to 1d, or 30 steps if longer."),
  ),
});

type ScheduleOptions = Static<typeof scheduleOptions>;
export type Schedule = Pick<Poller, "stepMs" | "historyMs" | "delayMs" | "forgetMs">;

export function scheduleOf({ every, history, delay, forget }: ScheduleOptions): Schedule {
  const or = (text: string | undefined, initial: number): number =>
    Math.round(text === undefined ? initial : parseDuration(text));
  const stepMs = or(every, 0);
  return {
    stepMs,
    historyMs: or(history, Math.max(14 * DAY, 400 * stepMs)),
    delayMs: or(delay, stepMs),
    forgetMs: or(forget, Math.max(DAY, 30 * stepMs)),
  };
}

/** For a part's `check`. */
export function scheduleProblem(options: ScheduleOptions): string | undefined {
  const { stepMs, historyMs, forgetMs } = scheduleOf(options);
  if (stepMs < SECOND / 10) return "every must be at least 100ms.";
  return Math.min(historyMs, forgetMs) < stepMs ? "history and forget must be at least one step long." : undefined;
}
