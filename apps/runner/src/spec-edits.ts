import { type Registry, type Spec, withOption } from "@tsad/core";

export interface SpecEdit {
  path: string;
  value: unknown;
}

const TRACER = "\u0000tracer";

const depthOf = (path: string): number => path.split(/[.[]|__/).filter((step) => step !== "config").length;

/** The spec after each `--set` in turn. One that a later one undoes, as another name of its option does, is reported. */
export function withEdits(
  start: Spec | string,
  edits: readonly SpecEdit[],
  registry: Registry,
  notice: (message: string) => void,
): Spec | string {
  const applied = (steps: readonly SpecEdit[]): Spec | string =>
    steps.reduce((spec, { path, value }) => withOption(spec, path, value, registry), start);
  const spec = applied(edits);
  for (const [index, { path }] of edits.entries()) {
    // Paths that lead into what this edit gives cannot replace it, and could not lead into the tracer.
    const rivals = edits.slice(index + 1).filter((later) => depthOf(later.path) <= depthOf(path));
    const traced = JSON.stringify(applied([...edits.slice(0, index), { path, value: TRACER }, ...rivals]));
    if (!traced.includes(JSON.stringify(TRACER)))
      notice(`--set ${path} has no effect: a later --set gives the same option. Keep one.`);
  }
  return spec;
}
