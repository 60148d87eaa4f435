/** Stages 1 to 3, which walk a change of a few bytes along the input. */
import { interestingValues } from "../interesting-values.js";
import { type Width, WIDTHS } from "../settings.js";
import type { Workpiece } from "../workpiece.js";
import { type Edit, sizesUpTo, type Stage } from "./stage.js";

export const bitFlips: Stage = {
  number: 1,
  name: "bit flips",
  findsEffectors: true,
  *run(work, { settings }) {
    const bits = work.originalLength * 8;
    for (const count of sizesUpTo(bits, settings.flipLengths)) {
      const action = `flip ${count} bit(s)`;
      for (let bit = 0; bit + count <= bits; bit++) {
        work.restore();
        work.flip(bit, count);
        yield { action, at: bit >> 3, length: ((bit + count - 1) >> 3) - (bit >> 3) + 1 };
      }
    }
  },
};

function* walk(work: Workpiece, width: Width, action: string, value: () => number): Generator<Edit> {
  for (let at = 0; at + width <= work.originalLength; at++) {
    work.restore();
    work.setInteger(at, width, false, value());
    yield { action, at, length: width };
  }
}

export const knownValues: Stage = {
  number: 2,
  name: "interesting values",
  findsEffectors: true,
  *run(work, { settings }) {
    for (const width of WIDTHS)
      for (const value of interestingValues(width, settings))
        yield* walk(work, width, `write ${value} in ${width} byte(s)`, () => value);
  },
};

export const randomValues: Stage = {
  number: 3,
  name: "random values",
  findsEffectors: true,
  *run(work, { settings, random }) {
    // With -8, stage 2 has tried every single byte.
    for (const width of settings.allBytes ? WIDTHS.slice(1) : WIDTHS)
      for (let pass = 0; pass < settings.randomPasses; pass++)
        yield* walk(work, width, `write ${width} random byte(s)`, () => random.bits() ^ (random.bits() << 2));
  },
};
