import fc from "fast-check";
import { expect, test } from "vitest";
import { atOnce } from "../slices.js";
import { PIECE_BYTES, parseInPieces } from "./large-bodies.js";

const parsed = (text) => atOnce(parseInPieces(Buffer.from(text)));

test("a body parsed in pieces equals one parsed whole", () => {
  const tricky = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom('"],', "\\", { data: [1, 2] }, "é,😀"));
  const property = fc.property(fc.array(tricky, { minLength: 1 }), tricky, fc.nat(2), (items, other, indent) => {
    const copies = Math.ceil((3 * PIECE_BYTES) / JSON.stringify(items).length);
    const text = JSON.stringify({ before: other, data: Array(copies).fill(items).flat(), after: other }, null, indent);
    expect(JSON.stringify(parsed(text)) === JSON.stringify(JSON.parse(text))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 15 });
});

test.each(['{"data":[1],"data":[]}', '{"data":[1,]}', '{"data":[1}}', '{"data":[1]', '[{"data":[1]}]'])(
  "%s is left to the plain parser",
  (text) => expect(parsed(text)).toBeUndefined(),
);
