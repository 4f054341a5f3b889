// /docs, from the OpenAPI document.
import { renderPage, type Section } from "@tsad/report";

interface Schema {
  type?: string;
  description?: string;
  nullable?: boolean;
  enum?: string[];
  anyOf?: Schema[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  example?: unknown;
}

interface Body {
  content?: Record<string, { schema?: Schema; example?: unknown }>;
}

interface Operation {
  summary?: string;
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema?: Schema }[];
  requestBody?: Body;
  responses?: Record<string, Body>;
}

export interface Described {
  paths: Record<string, Record<string, Operation>>;
}

const ERRORS = {
  400: "The body or a parameter is wrong. The message names the field.",
  401: "The token is missing or wrong.",
  403: "There is no token, and the request named a host other than localhost or an address.",
  404: "There is no such route, entity or silence.",
  405: "The route has no such method.",
  406: "None of the types in Accept is on offer.",
  409: "The model is not ready, or none is loaded.",
  413: "The body, or its number of points, is over a limit.",
  415: "The content type is not the route's.",
  429: "The queue, or the number of series or entities, is at its limit. See Retry-After.",
  503: "Of /health: the latest write to disk failed.",
  507: "The disk or the database is full. Nothing was stored.",
};

function typeOf({ type = "any", enum: choices, anyOf, items, additionalProperties: values, nullable }: Schema): string {
  const named = items ? `list of ${typeOf(items)}` : typeof values === "object" ? `${typeOf(values)} by name` : type;
  return [
    ...(choices?.map((choice) => `"${choice}"`) ?? anyOf?.map(typeOf) ?? [named]),
    ...(nullable ? ["null"] : []),
  ].join(" or ");
}

/** A row for each field, nested ones as in `data[].value`. */
function fieldRows(place: string, { items, properties = {}, required = [] }: Schema, path = ""): string[][] {
  if (items) return fieldRows(place, items, `${path}[]`);
  return Object.entries(properties).flatMap(([name, field]) => {
    const full = path ? `${path}.${name}` : name;
    const row = [place, full, typeOf(field), required.includes(name) ? "" : "optional", field.description ?? ""];
    return [row, ...fieldRows(place, field, full)];
  });
}

function bodyRows(place: string, { content = {} }: Body = {}): string[][] {
  const [{ schema = {} } = {}] = Object.values(content);
  const whole = [place, Object.keys(content).join(", "), typeOf(schema), "", schema.description ?? ""];
  return Object.keys(content).length === 0 ? [] : [whole, ...fieldRows(place, schema)];
}

function exampleOf(method: string, path: string, { requestBody }: Operation): string {
  const [content] = Object.values(requestBody?.content ?? {});
  const json = JSON.stringify(content?.example ?? content?.schema?.example);
  const address = `localhost:8787${path.replace(/\{(\w+)\}/g, (_, name) => name.toUpperCase())}`;
  const csv = path === "/invocations" ? " -H 'content-type: text/csv' --data-binary @rows.csv" : "";
  const body = json ? ` \\\n  -H 'content-type: application/json' \\\n  -d '${json}'` : csv;
  return `curl ${method === "GET" ? "" : `-X ${method} `}${address}${body}`;
}

function routeSection(method: string, path: string, operation: Operation): Section {
  const { summary = "", parameters = [], requestBody, responses } = operation;
  const rows = [
    ...parameters.map(({ name, in: place, required, description = "", schema = {} }) => [
      place,
      name,
      typeOf(schema),
      required ? "" : "optional",
      description,
    ]),
    ...bodyRows("body", requestBody),
    ...bodyRows("reply", responses?.[200]),
  ];
  return {
    title: `${method} ${path}`,
    hint: summary,
    folded: true,
    code: exampleOf(method, path, operation),
    table: { headings: ["In", "Field", "Type", "Presence", "Meaning"], rows, wraps: true },
  };
}

export function renderDocs({ paths }: Described): string {
  const routes = Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => routeSection(method.toUpperCase(), path, operation)),
  );
  const sections: Section[] = [
    { notes: ["The console is at /, and the OpenAPI document at /openapi.json."] },
    {
      title: "The token",
      notes: [
        "If the service was started with TSAD_TOKEN, all routes but /health and /ping need it. Add this to each example.",
      ],
      code: '-H "authorization: Bearer $TSAD_TOKEN"',
    },
    { title: "Routes" },
    ...routes,
    {
      title: "Errors",
      notes: ['A refusal changes nothing. Its body is {"error": "what is wrong"}.'],
      table: { headings: ["Status", "Meaning"], rows: Object.entries(ERRORS), wraps: true },
    },
  ];
  return renderPage({ title: "tsad API", sections });
}
