// What the browser remembers. A link in an alert opens a new tab, so a tab's own storage would not do.

type Name = "token" | "zone";

/** Stands in where the browser refuses to store. */
const inMemory = new Map<Name, string>();

export function recall(name: Name): string | undefined {
  try {
    return localStorage.getItem(`tsad ${name}`) ?? inMemory.get(name);
  } catch {
    return inMemory.get(name);
  }
}

export function remember(name: Name, value: string | undefined): void {
  inMemory.delete(name);
  try {
    if (value === undefined) localStorage.removeItem(`tsad ${name}`);
    else localStorage.setItem(`tsad ${name}`, value);
  } catch {
    if (value !== undefined) inMemory.set(name, value);
  }
}
