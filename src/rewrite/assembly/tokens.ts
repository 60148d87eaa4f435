// The bytes that a routine looks for: its strings, the tables of strings that it names, and text in its constants.
import type { Token } from "../site-table.js";
import { type Block, calleesOf } from "./graph.js";
import { type Listing, symbolsIn } from "./listing.js";
import { immediateOf } from "./machine.js";

const MOST = { literal: 256, routine: 16384, data: 4096 };
/** File names, the descriptions of frames for AddressSanitizer, and libstdc++'s messages. */
const NOISE =
  /\.(?:c|cc|cpp|cxx|h|hh|hpp)$|^\d+ \d+ \d+ \d+ |^(?:basic_string|vector|deque|map|bitset|cannot create std)\w*::/;
const SIZES: Partial<Record<string, number>> = { b: 1, w: 2, l: 4, q: 8 };

/** The compiler builds a short string out of constants, and the last may overlap the one before it. */
function joined(start: string, piece: string): string {
  let overlap = Math.min(start.length, piece.length) - 1;
  while (overlap > 0 && !start.endsWith(piece.slice(0, overlap))) overlap--;
  return start + piece.slice(overlap > 1 ? overlap : 0);
}

function textsOfConstants({ instructions }: Block): Token[] {
  const texts = [""];
  for (const { mnemonic, operands } of instructions) {
    if (mnemonic.startsWith("call")) texts.push("");
    const [value, bytes] = [immediateOf(operands[0]), SIZES[mnemonic.slice(-1)]];
    if (value === undefined || bytes === undefined || !/^(?:mov|cmp)/.test(mnemonic)) continue;
    const buffer = Buffer.alloc(8);
    buffer.writeBigUInt64LE(BigInt.asUintN(64, value));
    const piece = /^([ -~]+)\0*$/.exec(buffer.toString("latin1", 0, bytes))?.[1];
    const isTail = texts.at(-1) !== "" && operands[1].includes("(") && piece?.length === bytes;
    if (piece !== undefined && (piece.length > 1 || isTail)) texts.push(joined(texts.pop() ?? "", piece));
    // A string's length is stored between one string and the next.
    else if (bytes === 8 && operands[1].includes("(")) texts.push("");
  }
  return texts.filter((text) => text.length > 2);
}

export function tokensOf(blocks: readonly Block[], { data }: Listing): Token[] {
  const ordinary = blocks.filter((block) => !block.isMachinery && !calleesOf(block).includes("__assert_fail"));
  const named = new Set(
    ordinary.flatMap(({ instructions }) => instructions.flatMap(({ operands }) => symbolsIn(operands.join()))),
  );
  const tokens = new Set(ordinary.flatMap(textsOfConstants));
  let room = MOST.routine;
  for (const name of named) {
    // Type information and virtual tables hold only the compiler's own names.
    const datum = /^_ZT[ISV]|^\.LASAN/.test(name) ? undefined : data.get(name);
    for (const text of datum?.strings ?? [])
      if (text !== "" && !NOISE.test(text) && (room -= Math.min(text.length, MOST.literal)) >= 0)
        tokens.add(text.slice(0, MOST.literal));
    for (const other of datum?.references ?? []) if (named.size < MOST.data) named.add(other.name);
  }
  return [...tokens];
}
