/** One call in a stack. What is not known is left out. */
export interface Frame {
  module: string;
  /** Of the instruction, within the module. */
  offset: number;
  function?: string;
  file?: string;
  line?: number;
}

/** A frame as sanitizers and the runtime print it when told not to symbolise: `#3 0x55a1  (/bin/x+0x12a1)`. */
const FRAME_LINE = /^\s*#(\d+) 0x[0-9a-f]+ +\((.+)\+0x([0-9a-f]+)\)(?: \(BuildId: [0-9a-f]+\))?\s*$/;

export function parseFrameLine(line: string): { depth: number; frame: Frame } | undefined {
  const match = FRAME_LINE.exec(line);
  return match ? { depth: Number(match[1]), frame: { module: match[2], offset: parseInt(match[3], 16) } } : undefined;
}

export function locationOf(frame: Frame): string {
  return frame.file === undefined
    ? `(${frame.module}+0x${frame.offset.toString(16)})`
    : `${frame.file}:${frame.line ?? 0}`;
}

const SYSTEM_MODULE =
  /\/(?:lib(?:c|m|pthread|gcc_s|stdc\+\+|c\+\+(?:abi)?|[altm]san|ubsan|clang_rt\.[^/]*)[.-][^/]*|ld-[^/]*)$/;
const RUNTIME_FUNCTION =
  /^(?:_*(?:asan|lsan|msan|tsan|ubsan|sanitizer|interceptor|interception|bunny|libc)(?:_|::)|_start$|operator (?:new|delete))/;

/** Whether a frame is the user's own code, rather than the C library, a sanitizer or Bunny. */
export function isUserFrame(frame: Frame): boolean {
  return !SYSTEM_MODULE.test(frame.module) && !RUNTIME_FUNCTION.test(frame.function ?? "");
}

/** The user's frames, innermost first. Those with source lines are the user's for sure, if there are any. */
export function userFrames(stack: readonly Frame[]): Frame[] {
  const driver = stack.findIndex((frame) => frame.function === "LLVMFuzzerTestOneInput");
  const candidates = stack.slice(0, driver < 0 ? undefined : driver + 1).filter(isUserFrame);
  const withLines = candidates.filter((frame) => frame.file !== undefined);
  return withLines.length > 0 ? withLines : candidates;
}
