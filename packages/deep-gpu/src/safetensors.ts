import { InputError, isRecord } from "@tsad/core";
import type { Weights } from "./engine/weights.js";

export interface TensorFile {
  tensors: Weights;
  metadata: Record<string, string>;
}

/** The safetensors format: the header's length, a JSON header, then the values. A tensor with no shape given is flat. */
export function encodeSafetensors(
  { tensors, metadata }: TensorFile,
  shapes: Record<string, readonly number[]>,
): Uint8Array {
  const header: Record<string, unknown> = { __metadata__: { format: "pt", ...metadata } };
  let end = 0;
  for (const [name, values] of Object.entries(tensors)) {
    header[name] = {
      dtype: "F32",
      shape: shapes[name] ?? [values.length],
      data_offsets: [end, end + values.byteLength],
    };
    end += values.byteLength;
  }
  const text = new TextEncoder().encode(JSON.stringify(header));
  const start = 8 + Math.ceil(text.length / 8) * 8;
  const bytes = new Uint8Array(start + end).fill(" ".charCodeAt(0), 8, start);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(start - 8), true);
  bytes.set(text, 8);
  let at = start;
  for (const values of Object.values(tensors)) {
    new Float32Array(bytes.buffer, at, values.length).set(values);
    at += values.byteLength;
  }
  return bytes;
}

/** Reads 32-bit float tensors. `name` stands for the file in errors. */
export function decodeSafetensors(bytes: Uint8Array, name: string): TensorFile {
  try {
    const start = 8 + Number(new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getBigUint64(0, true));
    const { __metadata__: metadata, ...header } = JSON.parse(new TextDecoder().decode(bytes.subarray(8, start)));
    const entries = Object.entries<{ dtype: string; data_offsets: number[] }>(header).map(([key, entry]) => {
      const [from, to] = entry.data_offsets.map((offset) => start + offset);
      if (entry.dtype !== "F32" || !(from >= start && from <= to && to <= bytes.length)) throw new RangeError(key);
      return [key, new Float32Array(new Uint8Array(bytes.subarray(from, to)).buffer)];
    });
    return {
      tensors: Object.fromEntries(entries),
      metadata: isRecord(metadata) ? (metadata as Record<string, string>) : {},
    };
  } catch {
    throw new InputError(`${name} is not a whole safetensors file of 32-bit floats. Give another, or delete it.`);
  }
}
