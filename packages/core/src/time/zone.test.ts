import { expect, test } from "vitest";
import { HOUR, Zone } from "../index.js";

const berlin = Zone.of("Europe/Berlin");
const at = (text) => Date.parse(`${text}Z`);

test("offsets change at the very second", () => {
  expect(berlin.offsetAt(at("2024-03-31T00:59:59"))).toBe(HOUR);
  expect(berlin.offsetAt(at("2024-03-31T01:00:00"))).toBe(2 * HOUR);
  expect(Zone.of("America/St_Johns").offsetAt(at("2024-01-01T00:00"))).toBe(-3.5 * HOUR);
});

test("a skipped local time moves forward, and a repeated one can be either", () => {
  expect(berlin.fromLocal(at("2024-03-31T02:30"))).toBe(at("2024-03-31T01:30"));
  expect(berlin.fromLocal(at("2024-03-31T03:30"))).toBe(at("2024-03-31T01:30"));
  expect(berlin.fromLocal(at("2024-10-27T02:30"))).toBe(at("2024-10-27T00:30"));
  expect(berlin.fromLocal(at("2024-10-27T02:30"), true)).toBe(at("2024-10-27T01:30"));
  expect(berlin.fromLocal(at("2024-10-27T12:00"))).toBe(at("2024-10-27T11:00"));
});

test("an unknown zone is refused with an example", () => {
  expect(() => Zone.of("Europe/Atlantis")).toThrow("Europe/Berlin");
});
