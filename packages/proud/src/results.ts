import type { Awaitable } from "@tsad/core";

/** An async iterable with `filter`, `map` and two ways to consume it. It can be read once. */
export class Results<Item> implements AsyncIterable<Item> {
  constructor(private readonly open: () => AsyncIterable<Item>) {}

  [Symbol.asyncIterator](): AsyncIterator<Item> {
    return this.open()[Symbol.asyncIterator]();
  }

  filter(keeps: (item: Item) => Awaitable<boolean>): Results<Item> {
    const source = this;
    return new Results(async function* () {
      for await (const item of source) if (await keeps(item)) yield item;
    });
  }

  map<Mapped>(change: (item: Item) => Awaitable<Mapped>): Results<Mapped> {
    const source = this;
    return new Results<Mapped>(async function* () {
      for await (const item of source) yield await change(item);
    });
  }

  /** Hands each item to a sink and waits for it, so a slow sink slows the reading. */
  async writeTo(sink: (item: Item) => unknown): Promise<void> {
    for await (const item of this) await sink(item);
  }

  async toArray(): Promise<Item[]> {
    const items: Item[] = [];
    for await (const item of this) items.push(item);
    return items;
  }
}
