import { createHash } from "node:crypto";
import { basename } from "node:path";
import { findCheck } from "./checks.js";
import { Sources } from "./sources.js";
import type { Frame } from "./stack.js";

/** What tells one bug from another. */
export interface Identity {
  /** Its kind, and a hash of where it happened. */
  id: string;
  kind: string;
  stack: readonly Frame[];
  /** For an input that is stuck or keeps allocating: the function that holds the loop, and the lines seen in it. */
  loop?: { name: string; first: number; last: number };
  /** For a runaway recursion: the functions that repeat. */
  cycle?: string[];
}

const LOOPING_KINDS = ["hang", "stall", "out-of-memory"];
const GIVING_UP = /^(?:abort|assertion-failure|exit|trap|illegal-instruction|uncaught-exception)$/;
const MOST_FRAMES = 3;
const LEAST_REPEATS = 3;

/** Functions that only pass on an allocation or, where there is no source to tell by, a failure. */
const FAILURE_HELPER =
  /(?:^|_)x?(?:die|fatal|panic|abort|assert\w*|fail\w*|bail|throw\w*|unreachable|error|check|verify|require|expect|ensure)(?:_(?:if|with|msg|impl|internal|handler|error|failed|true|eq))*$/;
const MEMORY_HELPER = /(?:alloc\w*|dup|free|(?:^|_)new)$/;
const HELPERS_BY_KIND: [kinds: RegExp, helper: RegExp][] = [
  [GIVING_UP, FAILURE_HELPER],
  [/^(?:memory-leak|out-of-memory|allocation-size-too-big|double-free|bad-free)$/, MEMORY_HELPER],
];

function nameOf(frame: Frame): string {
  return frame.function ?? `${basename(frame.module)}+${frame.offset}`;
}

function isHelper(kind: string, frame: Frame): boolean {
  const words = nameOf(frame)
    .replace(/\(.*/, "")
    .replaceAll(/([a-z])([A-Z])|::/g, "$1_$2")
    .toLowerCase();
  return HELPERS_BY_KIND.some(([kinds, helper]) => kinds.test(kind) && helper.test(words));
}

/** The line that failed, whoever called it: one bug has many callers. Those of a helper are told apart, though. */
function failingFrames(kind: string, stack: readonly Frame[], check: number | undefined): Frame[] {
  if (check !== undefined) return stack.slice(0, check + 1);
  const cause = stack.findIndex((frame) => !isHelper(kind, frame));
  return stack.slice(0, Math.min(cause < 0 ? 1 : cause + 1, MOST_FRAMES));
}

/** Without lines, one access may be several instructions, but each way to give up is one call. */
function placeInFunction(kind: string, { line, offset }: Frame): number {
  return line ?? (GIVING_UP.test(kind) ? offset : 0);
}

/** A stuck input is caught somewhere else each time. What all its stacks share ends in the function with the loop. */
function findLoop(stack: Frame[], samples: readonly Frame[][]): { stack: Frame[]; loop: Identity["loop"] } {
  const all = [stack, ...samples].filter((sample) => sample.length > 0);
  // clang gives some jumps no line, which would stretch the loop over all that comes before it.
  const withLines = all.filter(([top]) => top.line !== undefined);
  const outwards = (withLines.length > 0 ? withLines : all).map((sample) => sample.toReversed());
  if (outwards.length === 0) return { stack, loop: undefined };
  const [first] = outwards;
  const allAgree = (depth: number, read: (frame: Frame) => unknown): boolean =>
    outwards.every((sample) => depth < sample.length && read(sample[depth]) === read(first[depth]));
  let depth = 0;
  while (allAgree(depth, (frame) => frame.line) && allAgree(depth + 1, nameOf)) depth++;
  const lines = outwards.map((sample) => sample[depth].line ?? 0);
  return {
    stack: first.slice(0, depth + 1).reverse(),
    loop: { name: nameOf(first[depth]), first: Math.min(...lines), last: Math.max(...lines) },
  };
}

function findCycle(stack: readonly Frame[]): string[] {
  const counts = new Map<string, number>();
  for (const frame of stack) counts.set(nameOf(frame), (counts.get(nameOf(frame)) ?? 0) + 1);
  return [...counts].flatMap(([name, count]) => (count >= LEAST_REPEATS ? name : [])).sort();
}

/** One frame of each function that recurs, in an order that does not depend on where the stack ran out. */
export function framesOfCycle(stack: readonly Frame[]): Frame[] {
  return findCycle(stack).flatMap((name) => stack.find((frame) => nameOf(frame) === name) ?? []);
}

export function identify(
  kind: string,
  frames: Frame[],
  samples: readonly Frame[][],
  sources = new Sources(),
): { stack: Frame[]; checkDepth?: number; identity: Identity } {
  const isLooping = LOOPING_KINDS.includes(kind) && (kind !== "out-of-memory" || samples.length > 0);
  const { stack, loop } = isLooping ? findLoop(frames, samples) : { stack: frames, loop: undefined };
  const cycle = kind === "stack-overflow" ? findCycle(stack) : [];
  const check = GIVING_UP.test(kind) ? findCheck(stack, sources) : undefined;
  const place =
    cycle.length > 0
      ? cycle
      : loop
        ? [loop.name, loop.first]
        : failingFrames(kind, stack, check).flatMap((frame) => [
            basename(frame.file ?? ""),
            nameOf(frame),
            placeInFunction(kind, frame),
          ]);
  const id = `${kind}-${createHash("sha1").update(place.join("\n")).digest("hex").slice(0, 8)}`;
  return { stack, ...(check && { checkDepth: check }), identity: { id, kind, stack, loop, cycle } };
}

function runsThrough({ stack, loop: own }: Identity, loop: Identity["loop"]): boolean {
  if (!loop) return false;
  if (own?.name === loop.name && own.first <= loop.last && loop.first <= own.last) return true;
  return stack.some(
    (frame) => nameOf(frame) === loop.name && (frame.line ?? 0) >= loop.first && (frame.line ?? 0) <= loop.last,
  );
}

export function isSameBug(one: Identity, other: Identity): boolean {
  if (one.id === other.id) return true;
  if (one.kind !== other.kind) return false;
  // A peak in memory is seen only afterwards, when there is no stack to be had.
  if (one.kind === "out-of-memory" && (one.stack.length === 0 || other.stack.length === 0)) return true;
  const sharesCycle = one.cycle?.some((name) => other.cycle?.includes(name)) ?? false;
  return sharesCycle || runsThrough(one, other.loop) || runsThrough(other, one.loop);
}
