// The protocol buffers of Prometheus Remote-Write 1.0, which has three small messages.

export interface TimeSeries {
  /** Sorted by name. */
  labels: readonly [name: string, value: string][];
  /** In time order. */
  samples: readonly [value: number, time: number][];
}

const VARINT = 0;
const DOUBLE = 1;
const NESTED = 2;
const tag = (field: number, type: number): number => (field << 3) | type;

function varintSize(value: number): number {
  let size = 1;
  for (let rest = value; rest >= 128; rest = Math.floor(rest / 128)) size++;
  return size;
}

const nestedSize = (size: number): number => 1 + varintSize(size) + size;
const labelSize = ([name, value]: [string, string]): number =>
  nestedSize(Buffer.byteLength(name)) + nestedSize(Buffer.byteLength(value));
const sampleSize = (time: number): number => 10 + varintSize(time);
const seriesSize = ({ labels, samples }: TimeSeries): number =>
  labels.reduce((sum, label) => sum + nestedSize(labelSize(label)), 0) +
  samples.reduce((sum, [, time]) => sum + nestedSize(sampleSize(time)), 0);

/** Times are whole milliseconds from 1970 on. */
export function encodeWriteRequest(all: readonly TimeSeries[]): Buffer {
  const sizes = all.map(seriesSize);
  const bytes = Buffer.alloc(sizes.reduce((sum, size) => sum + nestedSize(size), 0));
  let at = 0;
  const field = (number: number, type: number, varint: number): void => {
    bytes[at++] = tag(number, type);
    let rest = varint;
    for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = 128 + (rest % 128);
    bytes[at++] = rest;
  };
  for (const [place, { labels, samples }] of all.entries()) {
    field(1, NESTED, sizes[place]);
    for (const label of labels) {
      field(1, NESTED, labelSize(label));
      for (const [index, text] of label.entries()) {
        field(index + 1, NESTED, Buffer.byteLength(text));
        at += bytes.write(text, at);
      }
    }
    for (const [value, time] of samples) {
      field(2, NESTED, sampleSize(time));
      bytes[at++] = tag(1, DOUBLE);
      at = bytes.writeDoubleLE(value, at);
      field(2, VARINT, time);
    }
  }
  return bytes;
}
