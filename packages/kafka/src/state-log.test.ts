import fc from "fast-check";
import { expect, test } from "vitest";
import { StateLog } from "./state-log.js";

test("after any writes and restarts, a compacted log gives each key's last state", () => {
  const write = fc.tuple(
    fc.constantFrom("a", "position", "1/b"),
    fc.constantFrom(0, 1, 600_000, 1_200_000),
    fc.boolean(),
  );
  const property = fc.property(fc.array(write, { maxLength: 8 }), (writes) => {
    const [compacted, expected] = [new Map(), new Map()];
    const reopen = () => {
      const log = new StateLog("state", 0);
      for (const [key, value] of compacted) log.take(key, value);
      return { log, states: log.assemble() };
    };
    let { log } = reopen();
    for (const [index, [key, size, restarts]] of writes.entries()) {
      if (restarts) ({ log } = reopen());
      const state = size === 0 ? null : String(index).repeat(size);
      for (const record of log.recordsOf(key, state)) compacted.set(String(record.key), record.value);
      if (state) expected.set(key, state);
      else expected.delete(key);
    }
    const { states } = reopen();
    expect([states.size, [...expected].every(([key, state]) => String(states.get(key)) === state)]).toEqual([
      expected.size,
      true,
    ]);
    expect([...compacted.values()].every((value) => (value?.length ?? 0) < 1e6)).toBe(true);
  });
  fc.assert(property, { seed: 7, numRuns: 30 });
});

test("state from a later release is refused", () => {
  expect(() => new StateLog("state", 0).take("position", Buffer.from('{"version":2}'))).toThrow("Upgrade tsad");
});
