import { type Comparison, isOfText } from "./comparison.js";
import { Influence } from "./influence.js";
import { type Move, moveOf, pairedMoves, resizingsAfter } from "./moves.js";
import { encode } from "./patches.js";
import type { Tracer } from "./tracer.js";

/** How far from where it starts it looks for the bytes that matter, and later from the last that did. */
export const FIRST_REACH = 96;
const REACH = 12;
const MOST_STEPS = 128;
const MOST_MOVES = { single: 4, paired: 24 };
const MOST_PINNED = 10;
const AMOUNTS = Array.from({ length: 255 }, (_, index) => index + 1);
/** More than a wrong byte can score. */
const WHOLE = 128;

interface Trial {
  input: Uint8Array;
  /** The comparison's two operands, least significant byte first if they are numbers. */
  sides: [string, string];
}

interface Survey {
  /** The moves that change the first wrong byte, those that change anything, and those that always lose the comparison. */
  telling: Move[];
  moving: Move[];
  fatal: Move[];
  /** Of a telling move. */
  example: Trial | undefined;
}

function sidesOf(comparison: Comparison): Trial["sides"] {
  const { left, right, leftText, rightText } = comparison;
  return isOfText(comparison) ? [leftText, rightText] : [encode(left, 8, false), encode(right, 8, false)];
}

function firstWrong({ sides: [left, right] }: Trial): number {
  let at = 0;
  while (at < left.length && left[at] === right[at]) at++;
  return at;
}

function scoreOf(trial: Trial): number {
  const [left, right] = trial.sides;
  if (left === right) return Infinity;
  const at = firstWrong(trial);
  if (at >= left.length || at >= right.length) return WHOLE * at;
  const wrong = left.charCodeAt(at) ^ right.charCodeAt(at);
  // A sum's low bits must be right before its high ones can be.
  const rightAtBottom = 31 - Math.clz32(wrong & -wrong);
  return WHOLE * at + 9 * rightAtBottom + 9 - wrong.toString(2).replaceAll("0", "").length;
}

/**
 * Makes two operands equal one byte after another, knowing nothing of how they come from the input. It finds the bytes
 * that move the first wrong one, and tries every value of each. So any decoding, table or cipher will do that works on
 * a few bytes at a time. The runs themselves find the solution.
 */
export class Speller {
  private readonly influence: Influence;
  private best: Trial;

  /** `around` is a place in `data` that is likely to be near what matters. */
  constructor(
    tracer: Tracer,
    data: Uint8Array,
    private readonly base: Comparison,
    private around: number,
    private readonly maxLength: number,
  ) {
    this.influence = new Influence(tracer, data, [base]);
    this.best = { input: data, sides: sidesOf(base) };
  }

  async spell(): Promise<void> {
    let sidesteppedAt = -1;
    for (let step = 0; step < MOST_STEPS && scoreOf(this.best) < Infinity; step++) {
      const places = this.placesWithin(step === 0 ? FIRST_REACH : REACH);
      const singles = await this.survey(places.map(moveOf));
      if (await this.tryEveryAmount(singles.telling)) continue;
      // A byte that bears on two of the operand's may have shown only its effect on the other.
      if (await this.tryEveryAmount(singles.moving.filter(({ at }) => Math.abs(at - this.around) <= 2))) continue;
      if (!isOfText(this.base)) {
        const pairs = await this.survey(this.pairsOf(singles.fatal));
        if (await this.tryEveryAmount(pairs.telling, MOST_MOVES.paired)) continue;
        return;
      }
      if (step === 0) this.around = singles.moving.at(-1)?.at ?? this.around;
      const resized = await this.run(resizingsAfter(this.best.input, this.around));
      if (this.takeBest(resized)) continue;
      // A character of several bytes may need two of them changed. One that is spelt like the last needs only one.
      const wrong = firstWrong(this.best);
      const isRepeat = (trial: Trial): boolean => trial.sides.some((side) => side[wrong] === side[wrong - 1]);
      const sideways = resized.find((trial) => this.tells(trial) && isRepeat(trial)) ?? singles.example;
      if (!sideways || sidesteppedAt === wrong) return;
      [this.best, sidesteppedAt] = [sideways, wrong];
    }
  }

  private placesWithin(reach: number): number[] {
    const first = Math.max(this.around - reach, 0);
    const end = Math.min(this.around + reach, this.best.input.length);
    return Array.from({ length: end - first }, (_, index) => first + index);
  }

  /** Bytes that an earlier check has pinned down may still move together. */
  private pairsOf(pinned: readonly Move[]): Move[] {
    const nearest = pinned
      .map(({ at }) => at)
      .sort((a, b) => Math.abs(a - this.around) - Math.abs(b - this.around))
      .slice(0, MOST_PINNED);
    return nearest.flatMap((one) => nearest.flatMap((other) => (one < other ? pairedMoves(one, other) : [])));
  }

  /** Whether it has changed the first wrong byte, and none before. */
  private tells(trial: Trial | undefined): trial is Trial {
    const wrong = firstWrong(this.best);
    const isChanged = (side: string, index: number): boolean => side[wrong] !== this.best.sides[index][wrong];
    return trial !== undefined && firstWrong(trial) >= wrong && trial.sides.some(isChanged);
  }

  private async survey(moves: readonly Move[]): Promise<Survey> {
    const { input, sides } = this.best;
    // Small steps keep a character in its class, and the last amount clears the byte.
    const amountsOf = ({ at }: Move): number[] => [1, 2, 128, input[at] || 65];
    const trials = await this.run(moves.flatMap((move) => amountsOf(move).map((amount) => move.apply(input, amount))));
    const perMove = trials.length / moves.length;
    const whose = (test: (own: (Trial | undefined)[]) => boolean): Move[] =>
      moves.filter((_, index) => test(trials.slice(perMove * index, perMove * (index + 1))));
    return {
      telling: whose((own) => own.some((trial) => this.tells(trial))),
      moving: whose((own) => own.some((trial) => trial?.sides.some((side, index) => side !== sides[index]))),
      fatal: whose((own) => own.every((trial) => !trial)),
      example: trials.find((trial) => this.tells(trial)),
    };
  }

  private async tryEveryAmount(moves: readonly Move[], most = MOST_MOVES.single): Promise<boolean> {
    const wrong = firstWrong(this.best);
    let hasGained = false;
    for (const move of moves.slice(0, most)) {
      const { input } = this.best;
      if (!this.takeBest(await this.run(AMOUNTS.map((amount) => move.apply(input, amount))))) continue;
      [hasGained, this.around] = [true, move.at];
      if (firstWrong(this.best) > wrong) break;
    }
    return hasGained;
  }

  private takeBest(trials: readonly (Trial | undefined)[]): boolean {
    const before = this.best;
    for (const trial of trials) if (trial && scoreOf(trial) > scoreOf(this.best)) this.best = trial;
    return this.best !== before;
  }

  /** An input that does not come to the comparison has no trial. */
  private async run(inputs: readonly Uint8Array[]): Promise<(Trial | undefined)[]> {
    const fitting = inputs.map((input) => input.subarray(0, Math.max(this.maxLength, this.best.input.length)));
    const results = await this.influence.results(fitting);
    return results.map((found, index) => {
      const result = found.get(this.base);
      return result && { input: fitting[index], sides: sidesOf(result) };
    });
  }
}
