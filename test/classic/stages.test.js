import fc from "fast-check";
import t from "tap";
import { Effectors } from "../../dist/classic/effectors.js";
import { interestingValues } from "../../dist/classic/interesting-values.js";
import { Paths } from "../../dist/classic/paths.js";
import { Queue } from "../../dist/classic/queue.js";
import { STAGES } from "../../dist/classic/stages/index.js";
import { classOf, coarse, fine } from "../../dist/classic/value-classes.js";
import { Workpiece } from "../../dist/classic/workpiece.js";
import { Random } from "../../dist/engine/random.js";
import { Batch } from "../../dist/execute/batch.js";
import { SEPARATOR } from "../../dist/execute/parts.js";

const sizes = (most, step = 1) => ({ most, step });
const DEFAULTS = {
  ...{ flipLengths: sizes(8), blockSizes: sizes(8), displacement: 8, allBytes: false },
  ...{ randomPasses: 8, trials: 4096, editsPerTrial: 8, maxLength: 100 },
};

/** What a stage makes of `text`, in which "|" divides parts. */
function inputsOf(stage, text, settings = {}, { random = new Random(1), effectors = [] } = {}) {
  settings = { ...DEFAULTS, ...settings };
  const work = new Workpiece(
    text.split("|").map((part) => Buffer.from(part, "latin1")),
    settings.maxLength,
  );
  const batch = new Batch(new Uint8Array(1024));
  return Array.from(STAGES[stage].run(work, { settings, random, effectors }), () => {
    batch.clear();
    work.addTo(batch);
    return Buffer.from(batch.copyOf(0)).toString("latin1").replaceAll(SEPARATOR.toString("latin1"), "|");
  });
}
const hex = (inputs) => inputs.map((input) => Buffer.from(input, "latin1").toString("hex")).join(" ");

t.test("stage 0 writes only to effectors, piling up the writes of a trial", async (t) => {
  const effectors = [
    { at: 1, length: 1 },
    { at: 4, length: 4 },
  ];
  const inputs = inputsOf(0, "abcdefghi", { trials: 200, editsPerTrial: 3 }, { effectors });
  t.equal(inputs.length, 600);
  t.ok(inputs.every((input) => /^a.cd....i$/s.test(input)));
  const changedBoth = (input) => input[1] !== "b" && !input.includes("efgh");
  t.notOk(inputs.filter((_, index) => index % 3 === 0).some(changedBoth));
  t.ok(inputs.some(changedBoth));
  t.same(inputsOf(0, "abc"), []);
  t.equal(inputsOf(0, "abcdefghi", { trials: 50, customValues: [{ width: 2, value: 1 }] }, { effectors }).length, 400);
});

t.test("stage 1 flips every run of bits", async (t) => {
  t.equal(hex(inputsOf(1, "\0", { flipLengths: sizes(2) })), "80 40 20 10 08 04 02 01 c0 60 30 18 0c 06 03");
  t.equal(hex(inputsOf(1, "\xff\0", { flipLengths: sizes(99, 13) }).slice(16)), "00fc 80fe c0ff");
});

t.test("stage 2 writes every value at every offset, the last included", async (t) => {
  t.equal(hex(inputsOf(2, "x")), "80 ff 00 01 10 20 40 64 7f");
  const customValues = [
    { width: 4, value: -2 },
    { width: 2, value: 0x30102 },
  ];
  t.equal(hex(inputsOf(2, "\0\0\0\0", { customValues })), "02010000 00020100 00000201 feffffff");
  const counts = (allBytes) => [1, 2, 4].map((width) => interestingValues(width, { allBytes }).length);
  t.same(
    [counts(false), counts(true)],
    [
      [9, 19, 27],
      [256, 266, 274],
    ],
  );
});

t.test("stage 3 writes a fresh value at every offset", async (t) => {
  let calls = 0;
  const random = { bits: () => (calls++ % 2 === 0 ? 0x30303030 + (calls + 1) / 2 : 0) };
  t.equal(inputsOf(3, "abcd", { randomPasses: 1 }, { random }).join(" "), "1bcd a2cd ab3d abc4 50cd a60d ab70 8000");
  t.equal(inputsOf(3, "abcd", { randomPasses: 3, allBytes: true }).length, 12);
});

t.test("stage 4 deletes every block, across parts too", async (t) => {
  t.equal(inputsOf(4, "abc").join(" "), "bc ac ab c a");
  t.equal(inputsOf(4, "ab|cd", { blockSizes: sizes(2) }).join(" "), "b|cd a|cd ab|d ab|c |cd a|d ab|");
  t.equal(inputsOf(4, "abcd", { blockSizes: sizes(4, 2) }).join(" "), "bcd acd abd abc d a");
});

t.test("stage 5 copies every block over its neighbours", async (t) => {
  t.equal(inputsOf(5, "abc").join(" "), "aac abb aba bbc acc cbc aab bcc");
  t.equal(inputsOf(5, "a|bc", { displacement: 1, blockSizes: sizes(1) }).join(" "), "a|ac a|bb b|bc a|cc");
});

t.test("stage 6 inserts every block, within the size limit", async (t) => {
  t.equal(inputsOf(6, "abc").join(" "), "aabc abbc abac babc acbc cabc aabbc bcabc");
  t.equal(inputsOf(6, "a|bc", { maxLength: 4 }).join(" "), "a|abc a|bbc a|bac ba|bc a|cbc ca|bc");
  t.same(inputsOf(6, "abc", { maxLength: 3 }), []);
});

t.test("stage 7 swaps every pair of blocks", async (t) => {
  t.equal(inputsOf(7, "abc").join(" "), "bac acb cba bcb");
  t.equal(inputsOf(7, "abcd", { blockSizes: sizes(2), displacement: 2 }).at(-1), "cdab");
});

t.test("stage 8 makes one input for each trial, never empty and never too long", async (t) => {
  const property = fc.property(
    fc.stringMatching(/^[a-z]{1,9}$/),
    fc.integer({ min: 1, max: 20 }),
    (text, maxLength) => {
      const inputs = inputsOf(8, text, { trials: 100, maxLength });
      return (
        inputs.length === 100 && inputs.every(({ length }) => length > 0 && length <= Math.max(maxLength, text.length))
      );
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 50 }));
  t.same(inputsOf(8, "abc", { trials: 2, editsPerTrial: 0 }), ["abc", "abc"]);
  const single = inputsOf(8, "abcd", { editsPerTrial: 1 });
  for (const input of ["abcabcd", "abab", "cdab", "ad", "\xe1bcd"]) t.ok(single.includes(input), hex([input]));
});

t.test("values fall into classes", async (t) => {
  const classes = (classify, type, values) => {
    const event = (value) => ({
      low: () => Number(BigInt.asUintN(32, value)),
      high: () => Number(BigInt.asUintN(32, value >> 32n)),
    });
    const all = values.map((value) => classOf(event(BigInt(value)), 0, type, classify));
    return all.map((value) => [...new Set(all)].indexOf(value)).join("");
  };
  const edges = [-(2 ** 40), -1, 0, 1, 127, 128, 255, 256, 32767, 32768, 65535, 65536, 2 ** 32];
  t.equal(classes(coarse, "signed", edges), "0012233445566");
  t.equal(
    classes(fine, "signed", [0, -1, 1, 2, 3, 2 ** 30, 2 ** 31 - 2, 2 ** 31 - 1, -(2 ** 31), -(2 ** 31) - 1]),
    "0123344567",
  );
  t.equal(classes(fine, "pointer", [0, 8, 2 ** 40]), "011");
});

t.test("effectors merge, up to their cap", async (t) => {
  const effectors = new Effectors(4);
  const add = ([slot, at, length]) => effectors.add(slot, { at, length });
  const outcomes = [
    [1, 0, 1],
    [1, 2, 1],
    [1, 1, 1],
    [1, 1, 2],
    [1, 8, 2],
    [2, 8, 2],
  ].map(add);
  t.equal(outcomes.join(" "), "added added added known refused added");
  t.same(effectors.ranges, [
    { at: 0, length: 3 },
    { at: 8, length: 2 },
  ]);
});

t.test("a round's first find goes ahead of older entries", async (t) => {
  const queue = new Queue();
  for (const entry of "ab") queue.add(entry);
  queue.take();
  for (const entry of "cd") queue.add(entry);
  t.same([queue.take(), queue.take(), queue.take(), queue.take()], ["c", "b", "d", undefined]);
});

t.test("what is remembered stays bounded, for one path and for all", async (t) => {
  const paths = new Paths();
  const random = new Random(1);
  const trace = (path, firstSlot) => {
    const slots = Array.from({ length: 20 }, (_, slot) => firstSlot + slot);
    return { path, slots, classes: slots.map(() => (random.below(7) << 8) | 1), values: slots };
  };
  const record = paths.visit(new Uint8Array(), trace(0, 0));
  for (let run = 0; run < 5000; run++) record.remember(trace(0, 0));
  t.equal(record.size, 20 * 7 + 128);
  t.notOk(record.isVariation(trace(0, 0)));
  for (let run = 0; run < 5000; run++) record.remember(trace(0, run * 20));
  t.equal(record.size, 2 ** 14 + 128);
  for (let path = 1; path < 3000; path++) paths.visit(new Uint8Array(), trace(path, 0));
  t.same([paths.has(0), paths.recordOf(0)], [true, undefined]);
});
