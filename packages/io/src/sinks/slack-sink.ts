import { setTimeout as sleep } from "node:timers/promises";
import { definePart, type Incident, InputError, type OpenContext, type Sink, secretFrom, Type, Zone } from "@tsad/core";
import { BatchSender, deliveryOptions, urlProblem } from "./http.js";
import { details, headline, linkTo, shortened } from "./incident-text.js";

/** Slack's limits: a message a second, and the characters of a header and of a section. */
const PAUSE_MS = 1000;
const MOST_IN_HEADER = 150;
const MOST_IN_SECTION = 3000;

/** Every mention and link in Slack starts with `<`. */
const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const plain = (text: string, most: number): object => ({
  type: "plain_text",
  text: shortened(escaped(text), most),
  emoji: false,
});

function messageFor(incident: Incident, { consoleUrl, zone }: OpenContext): string {
  const { status, change, severity, start, end } = incident;
  const state = status === "resolved" ? "Resolved" : severity === "critical" ? "Critical" : "Warning";
  const title = `${state}${change === "updated" ? " (update)" : ""}: ${headline(incident)}`;
  const moment = (time: string | number): string =>
    typeof time === "string" && zone !== undefined
      ? Zone.of(zone).format(Date.parse(time))
      : String(time).replace(".000Z", "Z");
  const span = end === null ? `Since ${moment(start)}` : `From ${moment(start)} to ${moment(end)}`;
  const link = linkTo(incident, consoleUrl);
  const linkElements = link ? [{ type: "mrkdwn", text: `<${escaped(link)}|Open in the console>`, verbatim: true }] : [];
  return JSON.stringify({
    // What a notification shows.
    text: shortened(escaped(`${title}\n${details(incident)}`), MOST_IN_SECTION),
    mrkdwn: false,
    unfurl_links: false,
    blocks: [
      { type: "header", text: plain(title, MOST_IN_HEADER) },
      { type: "section", text: plain(details(incident) || incident.reason, MOST_IN_SECTION) },
      { type: "context", elements: [plain(span, MOST_IN_HEADER), ...linkElements] },
    ],
  });
}

const { retries, retryDelayMs, timeoutMs } = deliveryOptions.properties;

/**
 * @example
 * const writer = await Slack({ urlEnv: "ONCALL_WEBHOOK" }).open();
 */
export const Slack = definePart({
  type: "Slack",
  kind: "sink",
  description: "Posts a message to an incoming webhook when an incident opens, grows and resolves.",
  options: Type.Object({
    urlEnv: Type.String({
      default: "SLACK_WEBHOOK_URL",
      pattern: "^\\w+$",
      description: "The environment variable that holds the webhook's address, which is a secret.",
    }),
    retries,
    retryDelayMs,
    timeoutMs,
  }),
  create: (chosen): Sink => ({
    content: "incidents",
    open(context = {}) {
      const url = (secretFrom("urlEnv", chosen.urlEnv) as string).trim();
      if (urlProblem(url))
        throw new InputError("The variable that urlEnv names must hold the webhook's https address.");
      const sender = new BatchSender(
        { url: new URL(url), headers: { "content-type": "application/json" } },
        ([message]: readonly string[]) => message,
        { ...chosen, batchSize: 1, flushMs: 0 },
        context.notice,
      );
      let sentAt = 0;
      return {
        async write({ incidents = [] }) {
          for (const incident of incidents) {
            await sleep(Math.max(0, sentAt + PAUSE_MS - Date.now()));
            await sender.add([messageFor(incident, context)]);
            sentAt = Date.now();
          }
        },
        flush: () => sender.flush(),
        close: () => sender.close(),
      };
    },
  }),
});
