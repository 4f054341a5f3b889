// What the MessagePack library cannot do for us: bound a message before decoding it, and write the old format.

/** Written as an integer. Every other number is a float, because clients check that a score is one. */
export class Integer {
  constructor(readonly value: number) {}
}

export type Packable = null | boolean | number | string | Integer | Packable[] | { [key: string]: Packable };

function head(count: number, fixed: number, fixedBelow: number, code16: number): Buffer {
  if (count < fixedBelow) return Buffer.of(fixed + count);
  if (count < 2 ** 16) return Buffer.of(code16, count >> 8, count);
  return Buffer.of(code16 + 1, count >>> 24, count >> 16, count >> 8, count);
}

/** Text goes out as fixraw, raw16 or raw32, never as the later str8. */
export function pack(value: Packable): Buffer {
  if (value === null || typeof value === "boolean") return Buffer.of(value === null ? 0xc0 : 0xc2 + Number(value));
  if (value instanceof Integer) return head(value.value, 0, 128, 0xcd);
  if (typeof value === "string")
    return Buffer.concat([head(Buffer.byteLength(value), 0xa0, 32, 0xda), Buffer.from(value)]);
  if (Array.isArray(value)) return Buffer.concat([head(value.length, 0x90, 16, 0xdc), ...value.map(pack)]);
  if (typeof value === "object")
    return Buffer.concat([head(Object.keys(value).length, 0x80, 16, 0xde), ...Object.entries(value).flat().map(pack)]);
  const float = Buffer.alloc(9, 0xcb);
  float.writeDoubleBE(value, 1);
  return float;
}

/** For the codes from 0xc0 on: the bytes of a length field, and of a payload whose size is fixed. */
const LENGTH_BYTES = [0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4];
const FIXED_BYTES = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0];
const MOST_VALUES = 2_000_000;

/** Cuts a stream into whole messages. It refuses one as soon as its declared sizes pass the limit. */
export class MessageFramer {
  #bytes: Buffer = Buffer.alloc(0);
  #length = 0;
  /** Where the next value starts, and how many the message still lacks. */
  #at = 0;
  #lacking = 1;
  #values = 0;

  constructor(private readonly mostBytes: number) {}

  get isMidMessage(): boolean {
    return this.#length > 0;
  }

  *push(chunk: Buffer): Generator<Buffer> {
    if (this.#length + chunk.length > this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes.subarray(0, this.#length)], 2 * this.#length + chunk.length);
    this.#length += chunk.copy(this.#bytes, this.#length);
    while (this.#scan()) {
      const message = this.#bytes.subarray(0, this.#at);
      [this.#bytes, this.#length] = [this.#bytes.subarray(this.#at), this.#length - this.#at];
      [this.#at, this.#lacking, this.#values] = [0, 1, 0];
      yield message;
    }
  }

  #scan(): boolean {
    while (this.#lacking > 0 && this.#at < this.#length) {
      const code = this.#bytes[this.#at];
      const field = LENGTH_BYTES[code - 0xc0] ?? 0;
      if (this.#at + field >= this.#length) return false;
      const isShort = code >= 0x80 && code < 0xc0;
      const count =
        field > 0 ? this.#bytes.readUIntBE(this.#at + 1, field) : isShort ? code & (code < 0xa0 ? 0x0f : 0x1f) : 0;
      const perItem =
        code >> 4 === 8 || code === 0xde || code === 0xdf
          ? 2
          : code >> 4 === 9 || code === 0xdc || code === 0xdd
            ? 1
            : 0;
      this.#at += 1 + field + (FIXED_BYTES[code - 0xc0] ?? 0) + (perItem > 0 ? 0 : count);
      this.#lacking += perItem * count - 1;
      if (this.#at + this.#lacking > this.mostBytes || ++this.#values + this.#lacking > MOST_VALUES)
        throw new Error("the message is larger than the limit");
    }
    return this.#lacking === 0 && this.#at <= this.#length;
  }
}
