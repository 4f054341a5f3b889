// How Prometheus, its relatives and Alertmanager are reached.
import { type Static, secretFrom, Type } from "@tsad/core";

const text = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ minLength: 1, description }));

export const accessOptions = Type.Object({
  secretEnv: text("The environment variable that holds a bearer token, or with username the password."),
  username: text("For basic authentication."),
  tenant: Type.Optional(
    Type.String({ pattern: "^[ -~]+$", description: "The tenant of Mimir, Cortex or Thanos, sent as a header." }),
  ),
  tenantHeader: Type.String({ default: "X-Scope-OrgID", pattern: "^[\\w-]+$", description: "That header's name." }),
});

type AccessOptions = Static<typeof accessOptions>;

export function accessHeaders({ secretEnv, username, tenant, tenantHeader }: AccessOptions): Record<string, string> {
  // A secret that was read from a file often ends in a line break.
  const secret = secretFrom("secretEnv", secretEnv)?.trim();
  const headers: Record<string, string> = { "user-agent": "tsad" };
  if (tenant !== undefined) headers[tenantHeader] = tenant;
  if (username !== undefined)
    headers.authorization = `Basic ${Buffer.from(`${username}:${secret ?? ""}`).toString("base64")}`;
  // The error for a header with a control character would repeat the secret.
  else if (secret !== undefined) headers.authorization = `Bearer ${secret.replace(/[^ -~]/g, "")}`;
  return headers;
}

/** A route of the API at `base`, which may have a path and a query of its own. */
export function routeOf(base: string, route: string): URL {
  const url = new URL(base);
  const path = url.pathname.replace(/\/+$/, "");
  url.pathname = path.endsWith(route) ? path : path + route;
  return url;
}
