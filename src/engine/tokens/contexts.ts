import type { Random } from "../random.js";
import { hashPiece, pieceEnd, skipSpaces } from "./words.js";

const BUCKET_BITS = 12;
const SLOTS = 64;
const MOST_PIECES_PER_INPUT = 64;

/**
 * Remembers what has followed each word or mark in the corpus. Text that followed a word in one input is far more
 * likely than random text to parse after that word in another, and knowing so takes no grammar.
 */
export class Contexts {
  /** Where `find` left its answer: the input, and the offset just after the piece. */
  text: Uint8Array = new Uint8Array(0);
  offset = 0;
  private readonly counts = new Uint32Array(1 << BUCKET_BITS);
  private readonly texts: (Uint8Array | undefined)[] = new Array<undefined>(SLOTS << BUCKET_BITS).fill(undefined);
  private readonly offsets = new Uint32Array(SLOTS << BUCKET_BITS);

  constructor(private readonly random: Random) {}

  learn(text: Uint8Array): void {
    for (
      let at = skipSpaces(text, 0, text.length), left = MOST_PIECES_PER_INPUT;
      at < text.length && left > 0;
      left--
    ) {
      const end = pieceEnd(text, at, text.length);
      const bucket = hashPiece(text, at, end) >>> (30 - BUCKET_BITS);
      at = skipSpaces(text, end, text.length);
      if (at === text.length) break;
      const count = this.counts[bucket]++;
      const slot = bucket * SLOTS + (count < SLOTS ? count : this.random.below(SLOTS));
      this.texts[slot] = text;
      this.offsets[slot] = end;
    }
  }

  find(pieceHash: number): boolean {
    const bucket = pieceHash >>> (30 - BUCKET_BITS);
    const slot = bucket * SLOTS + this.random.below(Math.min(this.counts[bucket], SLOTS));
    const text = this.texts[slot];
    if (!text) return false;
    this.text = text;
    this.offset = this.offsets[slot];
    return true;
  }
}
