/** Cuts ever smaller pieces out of a sequence for as long as it `stillFails`, until nothing can go or `isOver`. */
async function shrink<Items extends { length: number }>(
  items: Items,
  without: (items: Items, start: number, length: number) => Items,
  stillFails: (candidate: Items) => Promise<boolean>,
  isOver: () => boolean,
): Promise<Items> {
  let smallest = items;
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

export function minimiseBytes(
  input: Uint8Array,
  stillFails: (candidate: Uint8Array) => Promise<boolean>,
  isOver: () => boolean,
): Promise<Uint8Array> {
  const without = (bytes: Uint8Array, start: number, length: number): Uint8Array =>
    Buffer.concat([bytes.subarray(0, start), bytes.subarray(start + length)]);
  return shrink(input, without, stillFails, isOver);
}

export function minimiseList<Item>(
  items: Item[],
  stillFails: (candidate: Item[]) => Promise<boolean>,
  isOver: () => boolean,
): Promise<Item[]> {
  return shrink(items, (list, start, length) => list.toSpliced(start, length), stillFails, isOver);
}
