import { createHash } from "node:crypto";
import { escapeMarkup } from "./format.js";
import { CLIENT_SCRIPT } from "./generated/client.js";
import type { SeriesView, Span } from "./series-view.js";
import { STYLES } from "./styles.js";

/** Text, or a share from 0 to 1 that is drawn as a bar before its text. */
export type TableCell = string | { share: number; text: string };

export interface TableSection {
  headings: readonly string[];
  rows: readonly (readonly TableCell[])[];
  /** Its cells are prose. */
  wraps?: boolean;
  /** For each row, the stretch that a click shows, and in which of the page's series. */
  jumps?: readonly ({ series: number; span: Span } | undefined)[];
}

/** All text is escaped. Only `figures`, which come from this package's plots, are markup. */
export interface Section {
  title?: string;
  notes?: readonly string[];
  /** Sentences that stand out. */
  findings?: readonly string[];
  /** Only the title shows until it is opened. */
  folded?: boolean;
  /** Stands beside the title of a folded section. */
  hint?: string;
  code?: string;
  series?: SeriesView;
  table?: TableSection;
  figures?: readonly string[];
}

export interface Page {
  title: string;
  sections: readonly Section[];
}

function cellMarkup(cell: TableCell): string {
  if (typeof cell === "string") return escapeMarkup(cell);
  return `<span class="bar" style="width:${Math.round(120 * Math.max(0, Math.min(1, cell.share))) || 0}px"></span>${escapeMarkup(cell.text)}`;
}

function tableMarkup({ headings, rows, jumps, wraps }: TableSection): string {
  const isNumber = (cell: TableCell): boolean => typeof cell === "string" && !Number.isNaN(Number(cell));
  const classes = headings.map((_, j) => (rows.every((row) => isNumber(row[j])) ? ' class="number"' : ""));
  const body = rows.map((row, i) => {
    const jump = jumps?.[i];
    const attributes = jump ? ` tabindex="0" data-jump="${[jump.series, ...jump.span].map(Number).join()}"` : "";
    return `<tr${attributes}>${row.map((cell, j) => `<td${classes[j]}${jump ? ` data-heading="${escapeMarkup(headings[j])}"` : ""}>${cellMarkup(cell)}</td>`).join("")}</tr>`;
  });
  const head = headings.map((heading, j) => `<th${classes[j]}>${escapeMarkup(heading)}</th>`).join("");
  return `<div class="scroll${wraps ? " prose" : ""}" tabindex="0"><table${jumps ? ' class="events"' : ""}><thead><tr>${head}</tr></thead><tbody>${body.join("\n")}</tbody></table></div>`;
}

function sectionMarkup({ folded, hint, ...section }: Section): string {
  const { title, notes = [], findings = [], code, series, table, figures } = section;
  if (folded)
    return `<details><summary>${escapeMarkup(title ?? "")}${hint ? ` <span>${escapeMarkup(hint)}</span>` : ""}</summary>${sectionMarkup({ ...section, title: "" })}</details>`;
  return [
    title && `<h2>${escapeMarkup(title)}</h2>`,
    ...notes.map((note) => `<p>${escapeMarkup(note)}</p>`),
    findings.length > 0 && `<ul>${findings.map((finding) => `<li>${escapeMarkup(finding)}</li>`).join("")}</ul>`,
    code && `<pre>${code.split("\n").map(escapeMarkup).join("\n")}</pre>`,
    series &&
      `<div class="series"><script type="application/json">${JSON.stringify(series).replaceAll("<", "\\u003c")}</script></div>`,
    table && tableMarkup(table),
    figures && `<div class="figures">${figures.join("")}</div>`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** A whole document whose policy lets only `script` run. `connect` is where that may fetch from. @internal */
export function htmlDocument(title: string, body: string, script: string, connect = "'none'"): string {
  const hash = createHash("sha256").update(script).digest("base64");
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${hash}'; connect-src ${connect}">
<link rel="icon" href="data:,"><title>${escapeMarkup(title)}</title><style>${STYLES}</style></head>
<body><header><h1>${escapeMarkup(title)}</h1></header>
${body}
<script>${script}</script></body></html>
`;
}

/** One file that needs no network. */
export function renderPage({ title, sections }: Page): string {
  return htmlDocument(title, `<main>${sections.map(sectionMarkup).join("\n")}</main>`, CLIENT_SCRIPT);
}
