import type { Fault } from "../execute/fault.js";
import { identify, type Identity } from "./identity.js";
import { parseReport } from "./report-parser.js";
import type { Sources } from "./sources.js";
import { type Frame, isDriver, locationOf, parseFrameLine, userFrames } from "./stack.js";
import type { Symboliser } from "./symboliser.js";

/** What a fault means. */
export interface Diagnosis {
  /** Such as "heap-buffer-overflow", "assertion-failure" or "hang". */
  kind: string;
  /** One line, in the words of whatever noticed it. */
  detail: string;
  /** The user's frames, innermost first. For a hang, the first is the loop that it is stuck in. */
  stack: Frame[];
  /** If the first frames only pass on a failure: the position of the one whose check failed. */
  checkDepth?: number;
  /** The target's own report, with its stacks symbolised. */
  report: string;
}

export interface Identified extends Diagnosis {
  identity: Identity;
}

/** In the form that sanitizers print, which other tools parse. */
function symbolisedText(lines: readonly string[], symboliser: Symboliser, top: Frame | undefined): string {
  let [depth, isInDriver] = [0, false];
  const symbolised = lines.flatMap((line) => {
    const parsed = parseFrameLine(line);
    if (!parsed && top && line.startsWith("SUMMARY: "))
      return line.replace(/\(.+\+0x[0-9a-f]+\).*$/, () => `${locationOf(top)} in ${top.function ?? "?"}`);
    if (!parsed) return line;
    if (parsed.depth === 0) [depth, isInDriver] = [0, false];
    const frames = symboliser.expand(parsed.frame);
    if (isInDriver) return [];
    isInDriver = frames.some(isDriver);
    return frames.map((frame) => {
      const name = frame.function === undefined ? "" : `in ${frame.function}`;
      return `    #${depth++} 0x${frame.offset.toString(16)} ${name} ${locationOf(frame)}`;
    });
  });
  return symbolised.join("\n").trim();
}

export async function diagnose(fault: Fault, symboliser: Symboliser, sources: Sources): Promise<Identified> {
  const { kind, detail, stack, samples, lines } = parseReport(fault);
  await symboliser.learn([...lines.flatMap((line) => parseFrameLine(line)?.frame ?? []), ...samples.flat()]);
  const named = (frames: readonly Frame[]): Frame[] => userFrames(frames.flatMap((frame) => symboliser.expand(frame)));
  const identified = identify(kind, named(stack), samples.map(named), sources);
  return { kind, detail, ...identified, report: symbolisedText(lines, symboliser, identified.stack.at(0)) };
}

/** The frame that a reader should look at first. */
export function faultyFrame({ stack, checkDepth = 0 }: Pick<Diagnosis, "stack" | "checkDepth">): Frame | undefined {
  return stack.at(checkDepth);
}
