import { isAscii, isUtf8 } from "node:buffer";
import { InputError, preview } from "@tsad/core";
import type { Bytes } from "./open-bytes.js";

type Recode = (chunk?: Buffer) => Buffer;

const MARKS = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
const UTF8_MARK = "efbbbf";

function markedEncoding(head: Buffer): string | undefined {
  const hex = head.toString("hex", 0, 4);
  const marked = MARKS.find(([mark]) => hex.startsWith(mark));
  if (marked) return marked[1];
  // With no mark, UTF-16 shows in the zero half of each ASCII character.
  const start = head.subarray(0, 2000);
  const [even, odd] = [0, 1].map((half) => start.filter((byte, i) => i % 2 === half && byte === 0).length);
  if (odd > start.length / 4 && even < odd / 8) return "utf-16le";
  return even > start.length / 4 && odd < even / 8 ? "utf-16be" : undefined;
}

async function recoder(encoding: string): Promise<Recode> {
  const { default: iconv } = await import("iconv-lite");
  const known: boolean = iconv.encodingExists(encoding);
  if (!known) throw new InputError(`--encoding ${preview(encoding)} is unknown. Try utf-8, windows-1252 or gbk.`);
  const decoder = iconv.getDecoder(encoding as "utf8");
  return (chunk) => Buffer.from((chunk ? decoder.write(chunk) : decoder.end()) ?? "");
}

async function guessCodePage(chunk: Buffer): Promise<string> {
  const words = chunk.toString("latin1").match(/[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*/g) ?? [];
  // Accents stand alone among Latin letters, and a few words are too little for statistics.
  if (!words.some((word) => /[\x80-\xff]{3}/.test(word))) return "windows-1252";
  const { default: chardet } = await import("chardet");
  const guess = chardet.detect(Buffer.from(words.join(" "), "latin1"));
  return !guess || /^(UTF|ISO-2022|ASCII)/.test(guess) ? "windows-1252" : guess;
}

/** Text in a code page forms a UTF-8 character only now and then. */
function isMostlyUtf8(chunk: Buffer): boolean {
  const beyondAscii = chunk.toString("utf8").replace(/\p{ASCII}+/gu, "");
  return beyondAscii.length > 10 * (beyondAscii.split("\ufffd").length - 1);
}

/** The length up to the last character that is certainly whole. */
function wholeLength(chunk: Buffer): number {
  for (let i = chunk.length - 1; i >= Math.max(0, chunk.length - 4); i--) {
    if (chunk[i] < 0x80) break;
    if (chunk[i] >= 0xc0) return i;
  }
  return chunk.length;
}

/**
 * The text as UTF-8 without a byte-order mark. A code page is guessed only at the first byte that is not UTF-8.
 * @internal
 */
export async function* asUtf8(
  { head, chunks }: Bytes,
  encoding: string | undefined,
  notice?: (message: string) => void,
): AsyncGenerator<Buffer> {
  const known = encoding ?? markedEncoding(head);
  let recode = known === undefined ? undefined : await recoder(known);
  let skip = !recode && head.toString("hex", 0, 3) === UTF8_MARK ? 3 : 0;
  let provenUtf8 = skip > 0;
  let carried: Buffer = Buffer.alloc(0);

  async function convert(chunk: Buffer): Promise<Buffer> {
    if (recode) return recode(chunk);
    if (isAscii(chunk)) return chunk;
    if (isUtf8(chunk)) {
      provenUtf8 = true;
      return chunk;
    }
    if (provenUtf8 || isMostlyUtf8(chunk))
      throw new InputError(
        "it is UTF-8 in part, and in another encoding elsewhere. Save it again, or give --encoding.",
      );
    const guess = await guessCodePage(chunk);
    if (!chunk.includes(0))
      notice?.(`The text is not UTF-8, and is read as ${guess}. If names look wrong, give --encoding.`);
    recode = await recoder(guess);
    return recode(chunk);
  }

  for await (const next of chunks) {
    const chunk = carried.length > 0 ? Buffer.concat([carried, next]) : next.subarray(skip);
    const length = recode ? chunk.length : wholeLength(chunk);
    [skip, carried] = [0, chunk.subarray(length)];
    yield await convert(chunk.subarray(0, length));
  }
  yield await convert(carried);
  if (recode) yield recode();
}
