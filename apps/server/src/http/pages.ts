import { htmlDocument } from "@tsad/report";
import type { FastifyInstance, FastifyReply } from "fastify";
import { CLIENT_SCRIPT } from "../generated/client.js";
import { type Described, renderDocs } from "./docs-page.js";

/** Another site could lay the console, in a frame, under a person's click. */
const HEADERS = { "content-security-policy": "frame-ancestors 'none'", "x-frame-options": "DENY" };

const sendPage = (reply: FastifyReply, html: string): FastifyReply =>
  reply.headers(HEADERS).type("text/html; charset=utf-8").send(html);

export function addPages(app: FastifyInstance): void {
  const hidden = { schema: { hide: true } };
  const page = htmlDocument("tsad", "<noscript>The console needs JavaScript.</noscript>", CLIENT_SCRIPT, "'self'");
  app.get("/", hidden, (_request, reply) => sendPage(reply, page));
  app.get("/openapi.json", hidden, () => app.swagger());
  app.get("/docs", hidden, (_request, reply) => sendPage(reply, renderDocs(app.swagger() as Described)));
}
