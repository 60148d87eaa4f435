/**
 * Inputs of several parts. An input is still one string of bytes: its fuzzed parts in order, with SEPARATOR between
 * them. Kept parts are not in it, so that no mutation can reach them. If separators are missing the last parts are
 * empty, and any extra ones are data in the last part. runtime/delivery/parts.c reads the same format.
 */
import { PROTOCOL } from "./addon.js";
import type { SharedMemory } from "./shared-memory.js";

export interface Part {
  name: string;
  data: Uint8Array;
  /** Delivered as it is. An empty one waits for the peer's reply. */
  isKept: boolean;
}

export const MOST_PARTS: number = PROTOCOL.MAX_PARTS;
export const SEPARATOR: Buffer = Buffer.from(Uint32Array.of(PROTOCOL.PART_SEPARATOR).buffer);

export function inputOf(parts: readonly Part[]): Uint8Array {
  const fuzzed = parts.filter((part) => !part.isKept);
  return Buffer.concat(fuzzed.flatMap(({ data }, index) => (index === 0 ? [data] : [SEPARATOR, data])));
}

/** What the target is given for `input`, under the names of `parts`. */
export function partsOf(input: Uint8Array, parts: readonly Part[]): Part[] {
  const last = parts.findLastIndex((part) => !part.isKept);
  let rest = Buffer.from(input);
  return parts.map((part, index) => {
    if (part.isKept) return part;
    const found = index === last ? -1 : rest.indexOf(SEPARATOR);
    const data = found < 0 ? rest : rest.subarray(0, found);
    rest = rest.subarray(data.length + SEPARATOR.length);
    return { ...part, data };
  });
}

export function publishParts(parts: readonly Part[], memory: SharedMemory): void {
  const last = parts.findLastIndex((part) => !part.isKept);
  memory.partSizes.set(
    parts.map(({ data, isKept }, index) =>
      isKept ? data.length : index === last ? PROTOCOL.PART_REST : PROTOCOL.PART_NEXT,
    ),
  );
  memory.fixedParts.set(Buffer.concat(parts.filter((part) => part.isKept).map((part) => part.data)));
  memory.set("part_count", parts.length === 1 && last === 0 ? 0 : parts.length);
}
