import fc from "fast-check";
import t from "tap";
import { Bandit } from "../../dist/engine/bandit.js";
import { Corpus, Entry } from "../../dist/engine/corpus.js";
import { BYTE_OPERATORS } from "../../dist/engine/mutators/bytes.js";
import { Draft } from "../../dist/engine/mutators/draft.js";
import { TEXT_OPERATORS } from "../../dist/engine/mutators/text.js";
import { Focus } from "../../dist/engine/focus.js";
import { Random } from "../../dist/engine/random.js";
import { Scheduler } from "../../dist/engine/scheduler.js";
import { solveSum, solveXor } from "../../dist/engine/solve/bit-algebra.js";
import { Contexts } from "../../dist/engine/tokens/contexts.js";
import { tokensOfLiteral } from "../../dist/engine/tokens/harvest.js";
import { phraseEnd } from "../../dist/engine/tokens/words.js";

const check = (name, property) => t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }), name);
const inputs = fc.oneof(
  fc.uint8Array({ maxLength: 40 }),
  fc.stringMatching(/^[ab1 ,()'[\]]{0,40}$/).map((text) => Uint8Array.from(Buffer.from(text))),
);

check(
  "no edit writes outside its draft or passes the length limit",
  fc.property(inputs, inputs, fc.nat(20), fc.nat(), (original, donor, room, seed) => {
    const random = new Random(seed);
    const contexts = new Contexts(random);
    contexts.learn(donor);
    const materials = { random, contexts, donor: () => donor, token: () => donor, relativeOf: () => donor };
    const limit = original.length + room;
    for (const [name, operator] of Object.entries({ ...BYTE_OPERATORS, ...TEXT_OPERATORS })) {
      const draft = new Draft(new Uint8Array(256).fill(0xee));
      draft.reset(64, original, limit);
      Object.assign(draft, { focusStart: random.below(50), focusLength: random.below(2) * 10 });
      for (let edit = 0; edit < 4; edit++) operator(draft, materials);
      const outside = [...draft.bytes.subarray(0, 64), ...draft.bytes.subarray(64 + limit)];
      if (!(draft.length >= 0 && draft.length <= limit) || outside.some((byte) => byte !== 0xee)) throw new Error(name);
    }
  }),
);

check(
  "duplicating copies the block as it was, wherever the copy goes",
  fc.property(fc.uint8Array({ minLength: 1, maxLength: 80 }), fc.nat(), fc.nat(), fc.nat(), (original, a, b, c) => {
    const [at, from] = [a % (original.length + 1), b % original.length];
    const count = c % (original.length - from + 1);
    const draft = new Draft(new Uint8Array(256));
    draft.reset(3, original, 200);
    draft.duplicate(at, from, count);
    return (
      [...draft.bytes.subarray(3, 3 + draft.length)].join() ===
      [...original].toSpliced(at, 0, ...original.subarray(from, from + count)).join()
    );
  }),
);

const word = fc.bigInt(0n, 0xffffffffn);
const BITS = Array.from({ length: 32 }, (_, bit) => bit);
const flip = (value, bits) => bits.reduce((result, bit) => result ^ (1n << BigInt(bit)), value);

check(
  "any odd multiple of a masked field, plus a constant, is solved",
  fc.property(word, word, word, word, (start, factor, mask, goal) => {
    const f = (x) => BigInt.asUintN(32, (x ^ mask) * (factor | 1n) + 77n);
    const effects = BITS.map((bit) => ({ bit, change: f(flip(start, [bit])) - f(start) }));
    return f(flip(start, solveSum(effects, f(start) - goal, 32))) === goal;
  }),
);

check(
  "an invertible mix of shifts and xors is solved",
  fc.property(word, word, (start, goal) => {
    const f = (x) => [13n, -17n, 5n].reduce((value, shift) => BigInt.asUintN(32, value ^ (value << shift)), x);
    const effects = BITS.map((bit) => ({ bit, change: f(flip(start, [bit])) ^ f(start) }));
    return f(flip(start, solveXor(effects, f(start) ^ goal))) === goal;
  }),
);

const offer = (corpus, length, counts) => {
  const entry = new Entry(new Uint8Array(length), 1);
  corpus.offer(
    entry,
    Uint32Array.from(counts, ([counter, count]) => (counter << 8) | count),
    [],
  );
  return entry;
};

check(
  "the corpus holds exactly the inputs that have a record",
  fc.property(
    fc.array(
      fc.tuple(
        fc.nat(9),
        fc.uniqueArray(fc.tuple(fc.nat(5), fc.integer({ min: 1, max: 9 })), { selector: ([counter]) => counter }),
      ),
    ),
    (offers) => {
      const corpus = new Corpus();
      for (const [length, counts] of offers) offer(corpus, length, counts);
      const holders = new Set([...corpus.shortest, ...corpus.busiest].filter(Boolean));
      const shortestOffer = (counter) =>
        Math.min(...offers.filter(([, counts]) => counts.some(([c]) => c === counter)).map(([length]) => length));
      return (
        holders.size === corpus.entries.length &&
        corpus.entries.every((entry, position) => holders.has(entry) && entry.position === position) &&
        corpus.covered.every((counter) => corpus.shortest[counter].data.length === shortestOffer(counter))
      );
    },
  ),
);

const shareOf = (wanted, choose) =>
  Array.from({ length: 2000 }, choose).filter((choice) => choice === wanted).length / 2000;

await t.test("the way to a rare branch is favoured", async (t) => {
  const corpus = new Corpus();
  offer(corpus, 1, [[0, 1]]);
  const rare = offer(corpus, 2, [
    [0, 1],
    [1, 1],
  ]);
  const scheduler = new Scheduler(corpus, new Focus(corpus), Uint32Array.of(10_000, 10), new Random(1), true);
  t.ok(shareOf(rare, () => scheduler.pick()) > 0.95);
});

await t.test("what pays is chosen more, and nothing is given up", async (t) => {
  const [bandit, random] = [new Bandit(4), new Random(1)];
  for (const choice of [0, 1, 2, 3]) bandit.use(choice, 1000);
  bandit.reward(2, 100);
  bandit.reweigh();
  t.ok(shareOf(2, () => bandit.choose(random)) > 0.7);
  t.ok(shareOf(0, () => bandit.choose(random)) > 0.02);
});

t.same(tokensOfLiteral("DROP %s IF %5.2lu"), ["DROP a IF 1", "DROP", "IF"]);
const phrase = (text, count) => text.slice(0, phraseEnd(Buffer.from(text), 0, text.length, count));
t.same([phrase("f(a, (b)) + c", 2), phrase("a, b) + c", 9), phrase("')' x", 1)], ["f(a, (b))", "a, b", "')'"]);
