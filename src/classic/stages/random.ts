/** Stages 0 and 8, which pile up random edits. */
import type { Random } from "../../engine/random.js";
import { interestingValues } from "../interesting-values.js";
import { type Width, WIDTHS } from "../settings.js";
import type { Workpiece } from "../workpiece.js";
import type { Stage, StageContext } from "./stage.js";

function anyValue(random: Random): number {
  return random.bits() ^ (random.bits() << 2);
}

export const effectorWrites: Stage = {
  number: 0,
  name: "effectors",
  findsEffectors: true,
  *run(work, { settings, random, effectors }) {
    const choices = WIDTHS.map((width) => ({ width, values: interestingValues(width, settings) }));
    for (let trial = 0; trial < settings.trials && effectors.length > 0; trial++) {
      work.restore();
      for (let edit = 0; edit < settings.editsPerTrial; edit++) {
        const effector = random.pick(effectors);
        const { width, values } = choices[random.below(effector.length >= 4 ? 3 : Math.min(effector.length, 2))];
        const at = effector.at + random.below(effector.length - width + 1);
        const value = values.length > 0 && random.oneIn(2) ? random.pick(values) : anyValue(random);
        work.setInteger(at, width, random.oneIn(2), value);
        yield { action: "write to effectors, last", at, length: width };
      }
    }
  },
};

type RandomEdit = (work: Workpiece, context: StageContext) => void;

function write(width: Width): RandomEdit {
  return (work, { random }) => {
    if (width <= work.length) work.setInteger(random.below(work.length - width + 1), width, false, anyValue(random));
  };
}

function onBlock(edit: (work: Workpiece, first: number, second: number, size: number) => void): RandomEdit {
  return (work, { random, settings }) => {
    const size = 1 + random.below(Math.min(settings.blockSizes.most, work.length));
    const places = work.length - size + 1;
    edit(work, random.below(places), random.below(places), size);
  };
}

const RANDOM_EDITS: readonly RandomEdit[] = [
  ...WIDTHS.map(write),
  (work, { random }) => {
    const first = random.below(work.length * 8);
    work.flip(first, random.size(work.length * 8 - first));
  },
  onBlock((work, to, from, size) => work.duplicate(to, from, size)),
  onBlock((work, to, from, size) => {
    work.move(to, from, size);
  }),
  onBlock((work, first, second, size) => {
    work.swap(first, second, size);
  }),
  onBlock((work, at, _, size) => size < work.length && work.resize(at, size, 0)),
];

export const stacking: Stage = {
  number: 8,
  name: "random stacking",
  *run(work, context) {
    const { settings, random } = context;
    const action = `stack ${settings.editsPerTrial} random edit(s) on the input that starts`;
    for (let trial = 0; trial < settings.trials; trial++) {
      work.restore();
      for (let edit = 0; edit < settings.editsPerTrial; edit++) random.pick(RANDOM_EDITS)(work, context);
      yield { action, at: 0, length: work.length };
    }
  },
};
