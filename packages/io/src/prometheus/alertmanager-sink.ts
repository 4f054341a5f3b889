import {
  DAY,
  definePart,
  type Incident,
  MINUTE,
  messageOf,
  type OpenContext,
  type Outcome,
  type Sink,
  type Static,
  Type,
  type Writer,
} from "@tsad/core";
import { BatchSender, deliveryOptions, urlProblem } from "../sinks/http.js";
import { details, figure, headline, linkTo } from "../sinks/incident-text.js";
import { accessHeaders, accessOptions, routeOf } from "./access.js";
import { prometheusLabels } from "./labels.js";

const { retries, retryDelayMs, timeoutMs } = deliveryOptions.properties;
const options = Type.Object({
  url: Type.String({ description: "The server. For a cluster, give a sink for each member." }),
  labels: Type.Record(Type.String({ pattern: "^[a-zA-Z_]\\w*$" }), Type.String(), {
    default: {},
    description: "Further labels for every alert, to route by.",
  }),
  resendMs: Type.Integer({
    default: 30_000,
    minimum: 100,
    maximum: 3.6e6,
    description: "How often open alerts are sent again.",
  }),
  ...accessOptions.properties,
  retries,
  retryDelayMs,
  timeoutMs,
});

type Options = Static<typeof options>;

interface Alert {
  labels: Record<string, string>;
  annotations: Record<string, string | undefined>;
  startsAt: string;
  generatorURL?: string;
}

/** An alert outlives a restart of tsad, and does not flap. */
const LEAST_LIFE_MS = 10 * MINUTE;
/** No process is there to send it again before the next run, which may be tomorrow's. */
const LIFE_BETWEEN_RUNS_MS = 1.25 * DAY;
/** Alertmanager's clock may be behind ours, and takes an end in its future to mean firing. */
const CLOCK_SKEW_MS = 1000;
const ALERTS_AT_ONCE = 64;

class AlertWriter implements Writer {
  /** By incident. */
  readonly #firing = new Map<string, Alert>();
  readonly #timer: NodeJS.Timeout;
  readonly #sender: BatchSender;
  readonly #newSender: (tries: number) => BatchSender;
  /** A resend waits its turn, or it could overtake an alert's end and start it again. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly chosen: Options,
    private readonly context: OpenContext,
  ) {
    const headers = { ...accessHeaders(chosen), "content-type": "application/json" };
    const endpoint = { url: routeOf(chosen.url, "/api/v2/alerts"), headers };
    const toBody = (alerts: readonly string[]): string => `[${alerts}]`;
    this.#newSender = (tries) =>
      new BatchSender(
        endpoint,
        toBody,
        { ...chosen, retries: tries, batchSize: ALERTS_AT_ONCE, flushMs: 0 },
        context.notice,
      );
    this.#sender = this.#newSender(chosen.retries);
    this.#timer = setInterval(() => this.#resend(), chosen.resendMs).unref();
  }

  resume(open: readonly Incident[]): void {
    for (const incident of open) this.#firing.set(incident.id, this.#alertOf(incident));
  }

  write({ incidents = [] }: Outcome): Promise<void> {
    return this.#inTurn(async () => {
      for (const incident of incidents) await this.#sender.add(this.#changes(incident));
      await this.#sender.flush();
    });
  }

  flush(): void {}

  close(): Promise<void> {
    this.abort();
    if (this.context.monitor?.once) this.#resend();
    return this.#inTurn(() => this.#sender.close());
  }

  abort(): void {
    clearInterval(this.#timer);
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }

  #resend(): void {
    const resend = async (): Promise<void> => {
      const sender = this.#newSender(0);
      await sender.add(Array.from(this.#firing.values(), (alert) => this.#firingText(alert)));
      await sender.flush();
    };
    this.#inTurn(resend).catch((error) => this.context.notice?.(messageOf(error)));
  }

  /** An alert is known by its labels. When those of an incident change, its old alert ends and a new one begins. */
  #changes(incident: Incident): string[] {
    const before = this.#firing.get(incident.id);
    const alert = this.#alertOf(incident);
    const isSame = JSON.stringify(before?.labels) === JSON.stringify(alert.labels);
    const replaced = before && !isSame ? [endedText(before)] : [];
    if (incident.status === "resolved") {
      this.#firing.delete(incident.id);
      return [...replaced, endedText(alert)];
    }
    this.#firing.set(incident.id, alert);
    return [...replaced, this.#firingText(alert)];
  }

  #firingText(alert: Alert): string {
    const isResent = this.context.monitor?.once !== true;
    const lifeMs = isResent ? Math.max(LEAST_LIFE_MS, 4 * this.chosen.resendMs) : LIFE_BETWEEN_RUNS_MS;
    return JSON.stringify({ ...alert, endsAt: new Date(Date.now() + lifeMs) });
  }

  #alertOf(incident: Incident): Alert {
    const { id, monitor, severity, start, reason, seriesCount, series } = incident;
    const own = { alertname: "TsadAnomaly", monitor, severity, incident: id, ...this.chosen.labels };
    const { value, expected } = series[0] ?? {};
    const began = typeof start === "string" ? Date.parse(start) : Infinity;
    return {
      labels: Object.fromEntries(prometheusLabels(own, incident.labels)),
      annotations: {
        summary: headline(incident),
        description: details(incident),
        reason,
        series: String(seriesCount),
        value: value === undefined ? undefined : figure(value),
        expected: expected === undefined ? undefined : figure(expected),
      },
      startsAt: new Date(Math.min(began, Date.now() - CLOCK_SKEW_MS)).toISOString(),
      generatorURL: linkTo(incident, this.context.consoleUrl),
    };
  }
}

function endedText(alert: Alert): string {
  return JSON.stringify({ ...alert, endsAt: new Date(Date.now() - CLOCK_SKEW_MS) });
}

/**
 * @example
 * const writer = await Alertmanager({ url: "http://localhost:9093", labels: { team: "shop" } }).open();
 */
export const Alertmanager = definePart({
  type: "Alertmanager",
  kind: "sink",
  description:
    'Sends each incident as an alert with alertname="TsadAnomaly", again and again while it is open, and ends it when it resolves.',
  options,
  check: ({ url }) => urlProblem(url),
  create: (chosen): Sink => ({ content: "incidents", open: (context = {}) => new AlertWriter(chosen, context) }),
});
