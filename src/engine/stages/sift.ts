import { LARGEST_BATCH } from "../../execute/batch.js";
import type { Random } from "../random.js";
import { bytesOf } from "../tokens/token-set.js";
import { isWord } from "../tokens/words.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "dictionary" | "random" | "maxLength">;

const FIRST_HELPING = 16;
const HELPING_NS = 5_000_000;

/** With one letter changed, and its length, case and ends as they were. */
function misspelt(word: string, random: Random): string {
  const at = word.length > 2 ? 1 + random.below(word.length - 2) : random.below(2);
  const letter = word.charCodeAt(at);
  const other = String.fromCharCode((letter & 0x20) | (0x41 + (((letter & 0x1f) + random.below(25)) % 26)));
  return word.slice(0, at) + other + word.slice(at + 1);
}

/**
 * Runs each token as a whole input, and sorts the tokens by the path they take. A word whose path no misspelt word
 * takes means something to the target: it is a keyword.
 */
export class Sift implements Stage {
  private readonly familyOfPath = new Map<number, Uint8Array[]>();
  private readonly meaninglessPaths = new Set<number>();
  private undecided: { word: string; path: number }[] = [];
  private helping = FIRST_HELPING;

  constructor(private readonly tools: Needs) {}

  async step(): Promise<boolean> {
    const { dictionary, evaluator, executor, maxLength, random } = this.tools;
    const { batch } = evaluator;
    const trials: { token: string; isControl: boolean }[] = [];
    for (let token; trials.length < this.helping && !batch.isFull && (token = dictionary.unsifted.pop());) {
      if (token.length > maxLength) continue;
      trials.push({ token, isControl: false });
      batch.add(bytesOf(token));
      if (!isWord(token) || batch.count === LARGEST_BATCH) continue;
      trials.push({ token, isControl: true });
      batch.add(bytesOf(misspelt(token, random)));
    }
    if (trials.length === 0) return false;

    const { runs, nanoseconds, faults } = await evaluator.evaluate({ paths: true });
    this.helping = Math.ceil((HELPING_NS * runs) / nanoseconds) || FIRST_HELPING;
    trials.slice(0, runs).forEach(({ token, isControl }, index) => {
      const path = executor.memory.paths[index];
      if (faults.includes(index)) return;
      if (isControl) this.meaninglessPaths.add(path);
      else if (isWord(token)) this.undecided.push({ word: token, path });
      else this.addToFamily(token, path);
    });
    if (dictionary.unsifted.length === 0) this.decide();
    return true;
  }

  private decide(): void {
    for (const { word, path } of this.undecided) {
      if (this.meaninglessPaths.has(path)) continue;
      this.tools.dictionary.addKeyword(word);
      this.addToFamily(word, path);
    }
    this.undecided = [];
  }

  private addToFamily(token: string, path: number): void {
    const family = this.familyOfPath.get(path) ?? [];
    if (family.push(bytesOf(token)) > 1) return;
    this.familyOfPath.set(path, family);
    this.tools.dictionary.families.push(family);
  }
}
