import { CompressionType, setCompressionCodec } from "@uwdata/flechette";
import { decompress as fromZstd } from "fzstd";
import lz4 from "lz4js";
import { tooLarge } from "../bytes/chunks.js";
import { LIMITS } from "../limits.js";

/** pandas compresses Feather files by default. Each call starts a new count towards the limit. */
export function registerArrowCodecs(): void {
  let unpacked = 0;
  const reading = (
    decompress: (bytes: Uint8Array, size: number) => Uint8Array,
  ): Parameters<typeof setCompressionCodec>[1] => ({
    decode(bytes) {
      // Arrow puts a buffer's unpacked size in the eight bytes before it.
      const size = Number(new DataView(bytes.buffer).getBigInt64(bytes.byteOffset - 8, true));
      unpacked += size;
      if (unpacked > LIMITS.documentBytes) throw tooLarge();
      return decompress(bytes, size);
    },
    encode: (bytes) => bytes,
  });
  setCompressionCodec(
    CompressionType.LZ4_FRAME,
    reading((bytes, size) => lz4.decompress(bytes, size)),
  );
  setCompressionCodec(
    CompressionType.ZSTD,
    reading((bytes, size) => fromZstd(bytes, new Uint8Array(size))),
  );
}
