// Finds the records of a binary input, and the fields that give their sizes, their number and their offsets.
import type { Span } from "../span.js";
import { type Chain, follow, type Framing, FRAMINGS, recordsOf } from "./chains.js";
import { type Field, MOST_FIELDS, read } from "./field.js";
import { countsIn, measuresIn } from "./header.js";
import { type Layout, layoutOf, type Shape } from "./shapes.js";

export const NO_LAYOUT: Layout = { fields: [] };

const LATEST_START = { outer: 48, inner: 12 };
const LEAST_BITS = { new: 27, known: 12 };
const DOUBT_OF_SHORT_SIZES = 5;
const MOST_FRAMINGS = 6;
const MOST_SHAPES = 4;
const DEEPEST = 2;
/** With sizes of one byte, chance alone makes chains that look sure. */
const EVIDENT_FRAMINGS = FRAMINGS.filter(([{ width }]) => width % 2 === 0);

function fieldsOf(data: Uint8Array, span: Span, chain: Chain): Field[] {
  const { offset, width, extra } = chain.framing;
  const header = { start: span.start, end: chain.start };
  const near = { start: Math.max(span.start, chain.start - 8), end: chain.start };
  const countAt = chain.count > 1 ? (countsIn(data, near, chain.count).at(-1) ?? -1) : -1;
  // Of what a size leaves out, a tag is likely to come before the contents, and a checksum after them.
  const records = recordsOf(data, chain, extra - offset - width >= 8 ? 4 : 0, countAt);
  const measures = measuresIn(data, header, [chain.end, ...records.map(({ start, head }) => start - head)]);
  return [...records, ...measures.filter((measure) => measure.width === width)];
}

/**
 * Lays an input out by a chain that is beyond doubt, and by the shapes that have been tested. It remembers the framings of
 * such chains, since a cut or damaged input says less for itself.
 */
export class Layouts {
  private readonly framings: Framing[] = [];
  private readonly shapes: Shape[] = [];

  adopt(shape: Shape): void {
    if (this.shapes.length < MOST_SHAPES) this.shapes.push(shape);
  }

  hasShapeFor(data: Uint8Array): boolean {
    return this.shapes.some((shape) => layoutOf(data, shape));
  }

  /** Those that it may have. Only with `isThorough` does it look for a framing that is new. */
  of(data: Uint8Array, isThorough: boolean): Layout[] {
    // Wide sizes have zeros in them, which text has not.
    const evident = data.includes(0) ? this.divide(data, { start: 0, end: data.length }, 0, isThorough) : [];
    const tested = this.shapes.flatMap((shape) => layoutOf(data, shape) ?? []);
    return evident.length > 0 ? [{ fields: evident.slice(0, MOST_FIELDS) }, ...tested] : tested;
  }

  private bestChain(data: Uint8Array, span: Span, isThorough: boolean): Chain | undefined {
    let best: Chain | undefined;
    const latest = span.start + (span.start === 0 ? LATEST_START.outer : LATEST_START.inner);
    for (const framings of isThorough ? EVIDENT_FRAMINGS : this.framings.map((framing) => [framing])) {
      const [form] = framings;
      const doubt = form.width === 2 ? DOUBT_OF_SHORT_SIZES : 0;
      for (let at = span.start; at <= latest && at + form.width <= span.end; at++) {
        // Few places have a number that could be a size, and zeros say too little for a new framing.
        const value = read(data, at, form);
        if (value > span.end - span.start || (value === 0 && isThorough)) continue;
        for (const framing of framings) {
          const chain =
            at - framing.offset >= span.start ? follow(data, at - framing.offset, span.end, framing) : undefined;
          if (!chain) continue;
          chain.bits += (this.framings.includes(framing) ? LEAST_BITS.new - LEAST_BITS.known : 0) - doubt;
          if (chain.bits >= LEAST_BITS.new && chain.bits > (best?.bits ?? 0)) best = chain;
        }
      }
    }
    if (best && !this.framings.includes(best.framing) && this.framings.length < MOST_FRAMINGS)
      this.framings.push(best.framing);
    return best;
  }

  private divide(data: Uint8Array, span: Span, depth: number, isThorough: boolean): Field[] {
    const chain = this.bestChain(data, span, isThorough);
    if (!chain) return [];
    const fields = fieldsOf(data, span, chain);
    for (const contents of depth < DEEPEST ? fields.slice(0, chain.count) : [])
      if (contents.end - contents.start >= 8 && fields.length < MOST_FIELDS)
        fields.push(...this.divide(data, contents, depth + 1, isThorough && chain.count < 8));
    return fields;
  }
}
