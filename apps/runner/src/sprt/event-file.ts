import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

/** CRC-32C, rotated and offset as TFRecord files have it. */
function checksum(bytes: Buffer): Buffer {
  const crc = ~bytes.reduce((state, byte) => CRC_TABLE[(state ^ byte) & 0xff] ^ (state >>> 8), -1);
  return packed(4, (out) => out.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0));
}

function packed(size: number, write: (out: Buffer) => void): Buffer {
  const out = Buffer.alloc(size);
  write(out);
  return out;
}

// Fields of protocol buffers: a key made of the field's number and its kind, then the value.
const varint = (value: number): number[] =>
  value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
const field = (number: number, kind: number, ...value: Uint8Array[]): Buffer =>
  Buffer.concat([Buffer.of(8 * number + kind), ...value]);
const sized = (number: number, bytes: Buffer): Buffer => field(number, 2, Buffer.from(varint(bytes.length)), bytes);

/** Scalars in a file that TensorBoard opens. */
export class EventFile {
  readonly #path: string;

  constructor(folder: string) {
    mkdirSync(folder, { recursive: true });
    this.#path = join(folder, `events.out.tfevents.${Math.floor(Date.now() / 1000)}.tsad.${process.pid}`);
    this.#append(sized(3, Buffer.from("brain.Event:2")));
  }

  /** Values that are not numbers are left out. */
  write(step: number, scalars: Record<string, number>): void {
    const values = Object.entries(scalars)
      .filter(([, value]) => !Number.isNaN(value))
      .map(([tag, value]) =>
        sized(
          1,
          Buffer.concat([
            sized(1, Buffer.from(tag)),
            field(
              2,
              5,
              packed(4, (out) => out.writeFloatLE(value)),
            ),
          ]),
        ),
      );
    this.#append(field(2, 0, Buffer.from(varint(step))), sized(5, Buffer.concat(values)));
  }

  #append(...fields: Buffer[]): void {
    const event = Buffer.concat([
      field(
        1,
        1,
        packed(8, (out) => out.writeDoubleLE(Date.now() / 1000)),
      ),
      ...fields,
    ]);
    const length = packed(8, (out) => out.writeUInt32LE(event.length));
    appendFileSync(this.#path, Buffer.concat([length, checksum(length), event, checksum(event)]));
  }
}
