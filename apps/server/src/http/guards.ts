// What every request passes before its route, and how refusals are worded.
import { createHash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";
import type { Readable } from "node:stream";
import type { FastifyError, FastifyInstance, FastifyRequest } from "fastify";
import { Refusal, toRefusal } from "../refusal.js";
import type { Settings } from "../settings.js";
import { paced } from "../slices.js";
import { PIECE_BYTES, parseInPieces, readBody } from "./large-bodies.js";

/** They give away nothing, and probes and browsers cannot send a token. */
const OPEN_ROUTES = new Set(["/", "/health", "/ping", "/docs", "/openapi.json"]);
const SOD_ROUTES = new Set(["/collect", "/predict"]);
const SMALL_BODY_BYTES = 2 ** 20;
const LARGE_BODIES_AT_ONCE = 4;
const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"] as const;

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

function accessCheck({ token, allowUnauthenticated }: Settings): (request: FastifyRequest) => Refusal | undefined {
  if (token !== undefined) {
    const expected = digest(token);
    return ({ headers }) =>
      timingSafeEqual(expected, digest(headers.authorization?.replace(/^bearer /i, "") ?? ""))
        ? undefined
        : new Refusal(401, "a bearer token is needed");
  }
  // A web page can reach loopback under a name that its author controls, but cannot hide that name.
  return ({ hostname }) =>
    allowUnauthenticated || hostname === "localhost" || hostname === "" || isIP(hostname.replace(/^\[|\]$/g, ""))
      ? undefined
      : new Refusal(
          403,
          "with no token the service answers only as localhost or by address; set TSAD_TOKEN or give --allow-unauthenticated",
        );
}

/**
 * `curl -d` calls its body a form, and SOD's own example does. A web page can post a form too, without asking first,
 * but the browser then says where it comes from.
 */
function isPlainCurl({ headers, routeOptions }: FastifyRequest): boolean {
  const isUnnamed = [undefined, "application/x-www-form-urlencoded"].includes(headers["content-type"]);
  const isFromPage = ["origin", "referer", "sec-fetch-site"].some((name) => name in headers);
  return isUnnamed && !isFromPage && SOD_ROUTES.has(routeOptions.url ?? "");
}

function parseJson(text: string): unknown {
  if (text.trim() === "") throw new Refusal(400, "body must not be empty");
  try {
    return JSON.parse(text.replace(/^\ufeff/, ""));
  } catch (error) {
    const position = Number(/at position (\d+)/.exec(String(error))?.[1] ?? text.length);
    throw new Refusal(400, position < text.length ? `malformed json at position ${position + 1}` : "malformed json");
  }
}

function refusalFor(error: FastifyError, request: FastifyRequest, bodyBytes: number): Refusal {
  const [invalid] = error.validation ?? [];
  if (invalid)
    return new Refusal(
      400,
      `invalid value ${invalid.instancePath.slice(1).replaceAll("/", ".") || error.validationContext}: ${invalid.message}`,
    );
  if (error.statusCode === 413) return new Refusal(413, `the body is larger than the limit of ${bodyBytes} bytes`);
  if (error.statusCode === 415)
    return new Refusal(
      415,
      `content-type is not ${request.routeOptions.url === "/invocations" ? "text/csv" : "application/json"}`,
    );
  return error.statusCode !== undefined && error.statusCode < 500
    ? new Refusal(error.statusCode, error.message)
    : toRefusal(error);
}

export function addGuards(app: FastifyInstance, settings: Settings): void {
  const refuseAccess = accessCheck(settings);
  let largeBodies = 0;
  app.addHook("onRequest", (request, reply, done) => {
    const refusal = OPEN_ROUTES.has(request.routeOptions.url ?? "") ? undefined : refuseAccess(request);
    if (isPlainCurl(request)) request.raw.headers["content-type"] = "application/json";
    const { "content-length": length, "content-type": type } = request.headers;
    if (refusal || request.is404) return done(refusal);
    if (type === undefined && /^P/.test(request.method) && request.routeOptions.url !== "/health")
      return done(Object.assign(new Error(), { statusCode: 415 }));
    if (!(Number(length) > SMALL_BODY_BYTES)) return done();
    // Only large bodies are counted, so that slow uploads cannot shut out ordinary requests.
    if (largeBodies >= LARGE_BODIES_AT_ONCE)
      return done(new Refusal(429, `${LARGE_BODIES_AT_ONCE} bodies above 1 MB are arriving already; try again`));
    largeBodies++;
    reply.raw.once("close", () => largeBodies--);
    return done();
  });

  app.removeAllContentTypeParsers();
  app.addContentTypeParser("application/json", async (request: FastifyRequest, payload: Readable) => {
    const body = await readBody(request, payload);
    if (request.method === "DELETE") return undefined;
    const inPieces = body.length > 2 * PIECE_BYTES ? await paced(parseInPieces(body)) : undefined;
    return inPieces ?? parseJson(body.toString());
  });

  app.setNotFoundHandler(({ url, method }) => {
    const exists = METHODS.some((other) => app.findRoute({ method: other, url: url.split("?")[0] }));
    throw exists
      ? new Refusal(405, `method ${method} is not allowed`)
      : new Refusal(404, "there is no such route; see /docs");
  });
  app.setErrorHandler((error: FastifyError, request, reply) => {
    const { status, message } = refusalFor(error, request, settings.limits.bodyBytes);
    if (status === 500) request.log.error({ err: error }, "a request failed");
    if (status === 429) reply.header("retry-after", "1");
    if (status === 401) reply.header("www-authenticate", "Bearer");
    reply.code(status).send({ error: message });
  });
}
