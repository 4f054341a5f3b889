import type { Paged } from "./views.js";

/** A page beyond the last is the last, because a list may shrink while it is looked at. */
export function pageOf<Item>(
  total: number,
  pageSize: number,
  wanted: number,
  read: (offset: number, limit: number) => Item[],
): Paged<Item> {
  const page = Math.max(1, Math.min(wanted, Math.ceil(total / pageSize)));
  return { items: read((page - 1) * pageSize, pageSize), total, page, pageSize };
}
