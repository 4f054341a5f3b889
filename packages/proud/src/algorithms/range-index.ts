import type { DistanceFunction } from "@tsad/kernels";
import { SLACK } from "../distances.js";

interface Located {
  readonly values: Float64Array;
}

export interface RangeIndex<Item extends Located> {
  add(item: Item): void;
  remove(item: Item): void;
  /** Visits every other item within the radius. */
  within(item: Item, radius: number, visit: (other: Item, distance: number) => void): void;
}

export class LinearScan<Item extends Located> implements RangeIndex<Item> {
  readonly items: Set<Item> = new Set();

  constructor(private readonly distance: DistanceFunction) {}

  add(item: Item): void {
    this.items.add(item);
  }

  remove(item: Item): void {
    this.items.delete(item);
  }

  within(item: Item, radius: number, visit: (other: Item, distance: number) => void): void {
    for (const other of this.items) {
      const gap = this.distance(item.values, other.values);
      if (gap <= radius && other !== item) visit(other, gap);
    }
  }
}

/** A ball around everything below it, or one item. */
interface Entry<Item> {
  values: Float64Array;
  radius: number;
  /** The distance from the parent's centre. */
  offset: number;
  parent: Entry<Item> | undefined;
  children: Entry<Item>[];
  item: Item | undefined;
}

const CAPACITY = 24;

function entryAt<Item>(values: Float64Array, item?: Item): Entry<Item> {
  return { values, radius: 0, offset: 0, parent: undefined, children: [], item };
}

/**
 * A balanced tree of balls for any metric, which grows by splitting its nodes.
 * @see Ciaccia, Patella and Zezula (1997), "M-tree: An Efficient Access Method for Similarity Search in Metric Spaces"
 */
export class MTree<Item extends Located> implements RangeIndex<Item> {
  #root: Entry<Item> | undefined;
  readonly #entries = new Map<Item, Entry<Item>>();

  constructor(private readonly distance: DistanceFunction) {}

  add(item: Item): void {
    const entry = entryAt(item.values, item);
    this.#entries.set(item, entry);
    this.#root ??= entryAt(item.values);
    let node = this.#root;
    while (node.children.length > 0 && !node.children[0].item) node = this.#descend(node, item.values);
    this.#attach(node, entry);
    for (let full: Entry<Item> | undefined = node; full && full.children.length > CAPACITY; ) full = this.#split(full);
  }

  remove(item: Item): void {
    let entry = this.#entries.get(item);
    this.#entries.delete(item);
    for (; entry?.parent && entry.children.length === 0; entry = entry.parent) {
      entry.parent.children.splice(entry.parent.children.indexOf(entry), 1);
    }
    while (this.#root?.children.length === 1 && !this.#root.children[0].item) {
      this.#root = this.#root.children[0];
      this.#root.parent = undefined;
    }
  }

  within(item: Item, radius: number, visit: (other: Item, distance: number) => void): void {
    const search = (node: Entry<Item>, toNode: number): void => {
      for (const child of node.children) {
        const reach = radius + child.radius;
        if (toNode > (child.offset + reach) * SLACK || child.offset > (toNode + reach) * SLACK) continue;
        const gap = this.distance(item.values, child.values);
        if (!child.item && !(gap > reach * SLACK)) search(child, gap);
        else if (child.item && gap <= radius && child.item !== item) visit(child.item, gap);
      }
    };
    if (this.#root) search(this.#root, this.distance(item.values, this.#root.values));
  }

  /** The nearest ball that holds the values, or else the one that has to grow least, grown. */
  #descend(node: Entry<Item>, values: Float64Array): Entry<Item> {
    let best = { child: node.children[0], gap: Infinity, growth: Infinity };
    for (const child of node.children) {
      const gap = this.distance(values, child.values);
      const growth = Math.max(0, gap - child.radius);
      if (growth < best.growth || (growth === best.growth && gap < best.gap)) best = { child, gap, growth };
    }
    best.child.radius = Math.max(best.child.radius, best.gap);
    return best.child;
  }

  #attach(node: Entry<Item>, child: Entry<Item>): void {
    child.parent = node;
    child.offset = this.distance(child.values, node.values);
    node.radius = Math.max(node.radius, child.offset + child.radius);
    node.children.push(child);
  }

  /** Halves a node between two children that lie far apart, and returns its parent. */
  #split(node: Entry<Item>): Entry<Item> {
    const farthestFrom = (values: Float64Array): Float64Array =>
      node.children.reduce((a, b) => (this.distance(values, b.values) > this.distance(values, a.values) ? b : a))
        .values;
    const first = farthestFrom(node.values);
    const second = farthestFrom(first);
    const leanings = new Map(
      node.children.map((child) => [child, this.distance(child.values, first) - this.distance(child.values, second)]),
    );
    const ordered = node.children.toSorted((a, b) => (leanings.get(a) ?? 0) - (leanings.get(b) ?? 0));
    const parent = node.parent ?? entryAt<Item>(node.values);
    if (node.parent) parent.children.splice(parent.children.indexOf(node), 1);
    else this.#root = parent;
    for (const members of [ordered.slice(0, CAPACITY / 2), ordered.slice(CAPACITY / 2)]) {
      const half = entryAt<Item>(members[members.length >> 1].values);
      for (const member of members) this.#attach(half, member);
      this.#attach(parent, half);
    }
    return parent;
  }
}
