import type { RingEvent } from "../execute/ring-reader.js";
import type { ValueType } from "../rewrite/site-table.js";

/** Sorts a 64-bit integer, given as its sign and the two halves of its magnitude, into a class below 256. */
export type Classifier = (isNegative: boolean, high: number, low: number) => number;

const WORD = 2 ** 32;
const NEGATIVE = 128;
const [INT_MAX_CLASS, INT_MIN_CLASS, NOT_A_NUMBER] = [100, 101, 102];

/** Negative; 0; 1 to 127; 128 to 255; 256 to 32767; 32768 to 65535; larger. */
export const coarse: Classifier = (isNegative, high, low) => {
  if (isNegative) return NEGATIVE;
  if (high !== 0 || low > 65535) return 5;
  return low === 0 ? 0 : low < 128 ? 1 : low < 256 ? 2 : low < 32768 ? 3 : 4;
};

/** Zero, INT_MIN and INT_MAX stand alone. The rest go by their sign and the highest bit of their magnitude. */
export const fine: Classifier = (isNegative, high, low) => {
  if (high === 0 && low === (isNegative ? 2 ** 31 : 2 ** 31 - 1)) return isNegative ? INT_MIN_CLASS : INT_MAX_CLASS;
  return (isNegative ? NEGATIVE : 0) + (high === 0 ? 32 - Math.clz32(low) : 64 - Math.clz32(high));
};

export function classOf(event: RingEvent, slot: number, type: ValueType, classify: Classifier): number {
  const low = event.low(slot);
  const high = event.high(slot);
  switch (type) {
    case "signed":
      return high < 2 ** 31
        ? classify(false, high, low)
        : classify(true, (low === 0 ? -high : ~high) >>> 0, -low >>> 0);
    case "unsigned":
      return classify(false, high, low);
    case "float": {
      const value = event.float(slot);
      const magnitude = Math.min(Math.ceil(Math.abs(value)), 2 ** 63);
      return Number.isNaN(value) ? NOT_A_NUMBER : classify(value < 0, Math.floor(magnitude / WORD), magnitude % WORD);
    }
    default:
      // Where a pointer points is the allocator's doing. Only whether it is null is the input's.
      return (low | high) === 0 ? 0 : 1;
  }
}
