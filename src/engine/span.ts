/** The bytes of an input from `start` up to, but not including, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Into at most `parts`, all of one length but for the last. */
export function split({ start, end }: Span, parts: number): Span[] {
  const size = Math.ceil((end - start) / parts);
  return Array.from({ length: Math.ceil((end - start) / size) }, (_, part) => ({
    start: start + part * size,
    end: Math.min(end, start + (part + 1) * size),
  }));
}
