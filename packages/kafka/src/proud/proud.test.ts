import { expect, test } from "vitest";
import { Mailbox, send } from "./mailbox.js";
import { Watermarks } from "./watermarks.js";

test("a partition with nothing to read holds the watermark only for the idle time, however long it was quiet before", () => {
  const watermarks = new Watermarks(10);
  const note = (source, at, latest) => watermarks.note({ source, sources: 2, at, latest });
  expect([
    note(1, 0),
    note(1, 100),
    note(0, 101, 5000),
    note(1, 105),
    note(1, 106, 300),
    note(0, 115, 9000),
    note(1, 116),
    note(1, 125),
  ]).toEqual([...[-Infinity, -Infinity, -Infinity, -Infinity], ...[300, 300, 5000, 9000]]);
});

test("large values from two senders arrive whole, across a checkpoint between their parts", () => {
  const values = [0, 1].map((sender) => new Float64Array(80_000).fill(sender + 0.5));
  const [a, b] = values.map((value, partition) => {
    const records = [];
    send({ partition, emit: (record) => records.push(record) }, "topic", 0, value);
    return records;
  });
  const before = new Mailbox({ saved: new Map() });
  expect([a.length, [...before.receive([a[0], b[0]])]]).toEqual([2, []]);
  const after = new Mailbox({ saved: new Map([before.save()]) });
  expect(Array.from(after.receive([a[1], b[1]]), ([value]) => [value.length, value.at(-1)])).toEqual([
    [80_000, 0.5],
    [80_000, 1.5],
  ]);
});
