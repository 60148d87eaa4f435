function without(input: Uint8Array, start: number, length: number): Uint8Array {
  return Buffer.concat([input.subarray(0, start), input.subarray(start + length)]);
}

/** Cuts ever smaller pieces out of an input for as long as `stillFails`, until no byte can go or `isOver`. */
export async function minimise(
  input: Uint8Array,
  stillFails: (candidate: Uint8Array) => Promise<boolean>,
  isOver: () => boolean,
): Promise<Uint8Array> {
  let smallest = input;
  for (let before = Infinity; smallest.length < before;) {
    before = smallest.length;
    for (let size = smallest.length; size > 0; size = size > 8 ? size >> 1 : size - 1) {
      // From the end, where what a parser never reached comes off in few steps.
      for (let start = smallest.length - size; start >= 0;) {
        if (isOver()) return smallest;
        const candidate = without(smallest, start, size);
        if (await stillFails(candidate)) smallest = candidate;
        start = Math.min(start - size, smallest.length - size);
      }
    }
  }
  return smallest;
}
