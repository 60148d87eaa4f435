import type { StageSettings, Width } from "./settings.js";

const BYTES = [-128, -1, 0, 1, 16, 32, 64, 100, 127];
const WORDS = [...BYTES, -32768, -129, 128, 255, 256, 512, 1000, 1024, 4096, 32767];
const DOUBLE_WORDS = [...WORDS, -2147483648, -100000000, -32769, 32768, 65535, 65536, 100000000, 2147483647];
const BUILT_IN: Record<Width, number[]> = { 1: BYTES, 2: WORDS, 4: DOUBLE_WORDS };
const EVERY_BYTE = Array.from({ length: 256 }, (_, index) => index - 128);

/** The values to write at one width, as signed numbers. There are none if -X names only other widths. */
export function interestingValues(width: Width, { customValues, allBytes }: StageSettings): number[] {
  const unused = 32 - 8 * width;
  const chosen =
    customValues?.filter((custom) => custom.width === width).map(({ value }) => (value << unused) >> unused) ??
    BUILT_IN[width].toSorted((a, b) => a - b);
  return [...new Set([...(allBytes ? EVERY_BYTE : []), ...chosen])];
}
