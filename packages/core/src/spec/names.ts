/** The form in which names are compared, so that snake_case, kebab-case and camelCase all match. @internal */
export function foldName(name: string): string {
  return name.toLowerCase().replace(/[-_\s]/g, "");
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const current = [i];
    for (let j = 1; j <= b.length; j++) {
      current[j] = Math.min(previous[j] + 1, current[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    previous = current;
  }
  return previous[b.length];
}

export function nearestName(name: string, candidates: Iterable<string>): string | undefined {
  const wanted = foldName(name.slice(0, 100));
  let nearest: string | undefined;
  let least = Infinity;
  for (const candidate of candidates) {
    const folded = foldName(candidate.slice(0, 100));
    const distance = editDistance(wanted, folded) / (folded.includes(wanted) ? 4 : 1);
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest;
}

/** Whether one name could be a slip for the other, or a part of it. */
export function isNearName(name: string, candidate: string): boolean {
  const [given, known] = [foldName(name.slice(0, 100)), foldName(candidate)];
  return (given.length > 2 && known.includes(given)) || editDistance(given, known) <= Math.min(2, given.length / 3);
}

/** A sentence that offers the nearest valid name, with a leading space; empty when there is none. @internal */
export function suggest(name: string, candidates: Iterable<string>): string {
  const nearest = nearestName(name, candidates);
  return nearest === undefined ? "" : ` Did you mean ${JSON.stringify(nearest)}?`;
}
