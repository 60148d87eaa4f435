import { type Artifact, UNKNOWN } from "../../artifact/artifact.js";
import type { Entry } from "../corpus.js";
import type { Random } from "../random.js";
import { packedWords, tokensOfConstant, tokensOfLiteral } from "./harvest.js";
import { bytesOf, textOf, TokenSet } from "./token-set.js";
import { hashPiece, isWord } from "./words.js";

const MOST_PROVEN = 512;
const MOST_SETS_PER_WORD = 16;

/** Draws a token for a variant of `entry`, if it has one. */
export type TokenSource = (entry: Entry, random: Random) => Uint8Array | undefined;

/** Every token that is known: the user's, the source's, and those learnt while running. */
export class Dictionary {
  /** Tokens that have not been tried on their own yet; see stages/sift.ts. */
  readonly unsifted: string[] = [];
  /** Sifted tokens, grouped by the path that they take. */
  readonly families: Uint8Array[][] = [];
  /** Words that take a path which no misspelling does. */
  private readonly keywords = new TokenSet();
  /** By the hash of a word: the sets of words that it belongs to. */
  private readonly relatives = new Map<number, TokenSet[]>();
  private readonly wordsByFunction: (TokenSet | undefined)[] = [];
  private readonly given = new TokenSet();
  private readonly all = new TokenSet();
  private readonly learnt = new TokenSet();
  private readonly proven: Uint8Array[] = [];
  private readonly byFunction: (TokenSet | undefined)[] = [];
  private harvestedSwitches = 0;

  readonly sources: readonly TokenSource[] = [
    (_, random) => this.given.pick(random),
    (_, random) => this.all.pick(random),
    (_, random) => this.learnt.pick(random),
    (_, random) => (this.proven.length > 0 ? random.pick(this.proven) : undefined),
    // A family is as likely as any other, so the few keywords are not lost among the many words that mean nothing.
    (_, random) => (this.families.length > 0 ? random.pick(random.pick(this.families)) : undefined),
    (entry, random) => this.nearby(entry, random),
    (_, random) => this.keywords.pick(random),
    (_, random) => this.keywords.pick(random),
  ];

  constructor(
    private readonly artifact: Artifact,
    given: readonly Uint8Array[],
  ) {
    for (const token of given) this.given.add(textOf(token));
  }

  /** Takes in the literals and case labels of all code that has been loaded since the last call. */
  harvest(): void {
    const { functions, switches } = this.artifact;
    while (this.byFunction.length < functions.length) {
      const index = this.byFunction.push(undefined) - 1;
      for (const literal of functions[index].tokens) {
        for (const token of tokensOfLiteral(literal)) this.add(token, index);
        for (const word of packedWords(literal)) this.unsifted.push(word);
      }
    }
    for (; this.harvestedSwitches < switches.length; this.harvestedSwitches++) {
      const site = switches[this.harvestedSwitches];
      for (const label of site.cases ?? [])
        for (const token of tokensOfConstant(BigInt(label))) this.add(token, site.function);
    }
  }

  /** Something that the running program looked for, in function number `where`. Returns whether it is news. */
  learn(token: string, where: number): boolean {
    this.add(token, where);
    return this.learnt.add(token);
  }

  addKeyword(word: string): void {
    this.relate(word, this.keywords);
  }

  /** Of two sets that the word is in, the larger is more likely a table and less likely a message. */
  relativeOf(wordHash: number, random: Random): Uint8Array | undefined {
    const sets = this.relatives.get(wordHash);
    if (!sets) return undefined;
    const one = random.pick(sets);
    const other = random.pick(sets);
    return (one.tokens.length > other.tokens.length ? one : other).pick(random);
  }

  /** The token was part of an edit that found new code. */
  credit(token: Uint8Array, random: Random): void {
    this.proven[this.proven.length < MOST_PROVEN ? this.proven.length : random.below(MOST_PROVEN)] = token;
  }

  private add(token: string, where: number): void {
    if (this.all.add(token)) this.unsifted.push(token);
    if (where !== UNKNOWN && where < this.byFunction.length) (this.byFunction[where] ??= new TokenSet()).add(token);
    if (where !== UNKNOWN && isWord(token)) this.relate(token, (this.wordsByFunction[where] ??= new TokenSet()));
  }

  private relate(word: string, set: TokenSet): void {
    if (!set.add(word)) return;
    const hash = hashPiece(bytesOf(word), 0, word.length);
    this.relatives.set(hash, [...(this.relatives.get(hash) ?? []).slice(-MOST_SETS_PER_WORD), set]);
  }

  /** From a function in which this input is the way to some branch: its neighbours are likely still untaken. */
  private nearby({ claims }: Entry, random: Random): Uint8Array | undefined {
    if (claims.length === 0) return undefined;
    const site = this.artifact.counters[random.pick(claims) >>> 8];
    return site && this.byFunction[site.function]?.pick(random);
  }
}
