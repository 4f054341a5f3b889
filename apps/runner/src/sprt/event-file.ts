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
const whole = (number: number, value: number): Buffer => field(number, 0, Buffer.from(varint(value)));

function sized(number: number, ...parts: Uint8Array[]): Buffer {
  const bytes = Buffer.concat(parts);
  return field(number, 2, Buffer.from(varint(bytes.length)), bytes);
}

export interface Picture {
  width: number;
  height: number;
  png: Uint8Array;
}

const RGBA = 4;

function scalarField(value: number): Buffer {
  const bytes = packed(4, (out) => out.writeFloatLE(value));
  return field(2, 5, bytes);
}

const pictureField = ({ width, height, png }: Picture): Buffer =>
  sized(4, whole(1, height), whole(2, width), whole(3, RGBA), sized(4, png));

/** Scalars and pictures in a file that TensorBoard opens. */
export class EventFile {
  readonly #path: string;

  constructor(folder: string) {
    mkdirSync(folder, { recursive: true });
    this.#path = join(folder, `events.out.tfevents.${Math.floor(Date.now() / 1000)}.tsad.${process.pid}`);
    this.#append(sized(3, Buffer.from("brain.Event:2")));
  }

  /** NaN is left out. */
  write(step: number, byTag: Record<string, number | Picture>): void {
    const values = Object.entries(byTag)
      .filter(([, value]) => !Number.isNaN(value))
      .map(([tag, value]) =>
        sized(1, sized(1, Buffer.from(tag)), typeof value === "number" ? scalarField(value) : pictureField(value)),
      );
    this.#append(whole(2, step), sized(5, ...values));
  }

  #append(...fields: Buffer[]): void {
    const seconds = packed(8, (out) => out.writeDoubleLE(Date.now() / 1000));
    const event = Buffer.concat([field(1, 1, seconds), ...fields]);
    const length = packed(8, (out) => out.writeUInt32LE(event.length));
    appendFileSync(this.#path, Buffer.concat([length, checksum(length), event, checksum(event)]));
  }
}
