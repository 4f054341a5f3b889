// Every view is an address after the #, so that it can be linked to, also behind a proxy that adds a path.
import { useEffect, useState } from "preact/hooks";

export type Query = Record<string, string | number | undefined>;

export interface Address {
  path: string[];
  query: Record<string, string | undefined>;
}

export function withQuery(base: string, query: Query = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return pairs.length > 0 ? `${base}?${new URLSearchParams(pairs)}` : base;
}

export const linkTo = (path: string[], query?: Query): string =>
  withQuery(`#/${path.map(encodeURIComponent).join("/")}`, query);

/** A key may be any text, which only a query can carry. */
export const linkToSeries = (source: string, key: string, query?: Query): string =>
  linkTo(["series", source], { key, ...query });

function decoded(step: string): string {
  try {
    return decodeURIComponent(step);
  } catch {
    return step;
  }
}

function current(): Address {
  const [, path, query] = /^#?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { path: path.split("/").filter(Boolean).map(decoded), query: Object.fromEntries(new URLSearchParams(query)) };
}

/** The present address with some of its query changed. */
export function linkWith(changes: Query): string {
  const { path, query } = current();
  return linkTo(path, { ...query, ...changes });
}

/** Changes the query with no new entry in the browser's history, as typing should. */
export function refine(changes: Query): void {
  location.replace(linkWith(changes));
}

export function useAddress(): Address {
  const [address, setAddress] = useState(current);
  useEffect(() => {
    const follow = (): void => setAddress(current());
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return address;
}
