import { isUtf8 } from "node:buffer";

/** The bytes of a text file without its byte-order mark, and in UTF-8 if it was saved as UTF-16. */
export function plainBytesOf(file: Buffer): Buffer {
  const littleEndian = (file[0] === 0xff && file[1] === 0xfe) || (file[0] !== 0 && file[1] === 0);
  const bigEndian = (file[0] === 0xfe && file[1] === 0xff) || (file[0] === 0 && file[1] > 0);
  if (littleEndian || bigEndian) return Buffer.from(new TextDecoder(bigEndian ? "utf-16be" : "utf-16le").decode(file));
  return file.subarray(file[0] === 0xef && file[1] === 0xbb && file[2] === 0xbf ? 3 : 0);
}

/** Its lines, as a compiler counts them. A file that is not Unicode is read as Latin-1, which is a guess. */
export function linesOf(file: Buffer): { lines: string[]; isGuessed: boolean } {
  const bytes = plainBytesOf(file);
  const isGuessed = !isUtf8(bytes);
  const text = bytes.toString(isGuessed ? "latin1" : "utf8");
  return { lines: text.replace(/(?:\r\n|\r|\n)$/, "").split(/\r\n|\r|\n/), isGuessed };
}
