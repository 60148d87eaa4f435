/** Stages 4 to 7, which walk a block along the input. */
import { blockPairs, sizesUpTo, type Stage } from "./stage.js";

export const deletion: Stage = {
  number: 4,
  name: "block deletion",
  *run(work, { settings }) {
    for (const size of sizesUpTo(work.originalLength - 1, settings.blockSizes)) {
      for (let at = 0; at + size <= work.originalLength; at++) {
        work.restore();
        work.resize(at, size, 0);
        yield { action: `delete ${size} byte(s)`, at, length: size };
      }
    }
  },
};

export const overwrite: Stage = {
  number: 5,
  name: "block overwrite",
  *run(work, { settings }) {
    for (const { from, to, size } of blockPairs(work, settings, ["forwards", "backwards"])) {
      work.move(to, from, size);
      yield { action: `copy ${size} byte(s) from ${from}`, at: to, length: size };
    }
  },
};

export const duplication: Stage = {
  number: 6,
  name: "block duplication",
  *run(work, { settings }) {
    for (const { from, to, size } of blockPairs(work, settings, ["forwards", "backwards"])) {
      // Sizes only grow, so once one does not fit, none will.
      if (!work.duplicate(to, from, size)) return;
      yield { action: `insert ${size} byte(s) from ${from}`, at: to, length: size };
    }
  },
};

export const swap: Stage = {
  number: 7,
  name: "block swap",
  *run(work, { settings }) {
    for (const { from, to, size } of blockPairs(work, settings, ["forwards"])) {
      work.swap(from, to, size);
      yield { action: `swap ${size} byte(s) from ${from} with those`, at: to, length: size };
    }
  },
};
