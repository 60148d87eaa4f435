import { shortName } from "../rewrite/names.js";

/** One call in a stack. What is not known is left out. */
export interface Frame {
  module: string;
  /** Of the instruction, within the module. */
  offset: number;
  function?: string;
  file?: string;
  line?: number;
}

/**
 * A frame as sanitizers and the runtime print it when told not to symbolise: `#3 0x55a1  (/bin/x+0x12a1)`. The samples of
 * a stuck input's stack have a tilde in place of the hash.
 */
const NATIVE_FRAME = /^\s*([#~])(\d+) 0x[0-9a-f]+ +\((.+)\+0x([0-9a-f]+)\)(?: \(BuildId: [0-9a-f]+\))?\s*$/;
const SCRIPT_FRAME = /^ {4}#(\d+) script (.+?) \[(\/.+):(\d+)\]$/;

export function parseFrameLine(line: string): { depth: number; frame: Frame; isSample: boolean } | undefined {
  const native = NATIVE_FRAME.exec(line);
  if (native) {
    const frame = { module: native[3], offset: parseInt(native[4], 16) };
    return { depth: Number(native[2]), frame, isSample: native[1] === "~" };
  }
  const script = SCRIPT_FRAME.exec(line);
  if (!script) return undefined;
  const frame = { module: script[3], offset: 0, function: script[2], file: script[3], line: Number(script[4]) };
  return { depth: Number(script[1]), frame, isSample: false };
}

/** For people. A script's frames have no offset, and names that are short already. */
export function nameOf({ function: name, offset }: Frame): string {
  return (name !== undefined && offset !== 0 && shortName(name)) || (name ?? "?");
}

export function locationOf(frame: Frame): string {
  return frame.file === undefined
    ? `(${frame.module}+0x${frame.offset.toString(16)})`
    : `${frame.file}:${frame.line ?? 0}`;
}

const SYSTEM_MODULE =
  /\/(?:lib(?:c|m|pthread|gcc_s|node|stdc\+\+|c\+\+(?:abi)?|[altm]san|ubsan|clang_rt\.[^/]*)[.-][^/]*|ld-[^/]*|node|bunny-script-host\.node)$|^linux-vdso/;
const RUNTIME_FUNCTION =
  /^(?:_*(?:asan|lsan|msan|tsan|ubsan|sanitizer|interceptor|interception|bunny|libc|wrap)(?:_|::)|_start$|operator (?:new|delete))/;
/** Where the inline parts of the C and C++ libraries come from. */
const LIBRARY_HEADER = /\/include\/(?:[\w-]+\/)?(?:c\+\+|bits)\//;

/** Whether a frame is the user's own code, rather than a standard library, a sanitizer or Bunny. */
function isUserFrame(frame: Frame): boolean {
  return (
    !SYSTEM_MODULE.test(frame.module) &&
    !RUNTIME_FUNCTION.test(frame.function ?? "") &&
    !LIBRARY_HEADER.test(frame.file ?? "")
  );
}

/** Whether a frame is the one that calls the harness. Those beyond it say nothing about the bug. */
export function isDriver(frame: Frame): boolean {
  return /^bunny_(?:call_harness|repeat_write)/.test(frame.function ?? "");
}

/** The user's frames, innermost first. Those with source lines are the user's for sure, if there are any. */
export function userFrames(stack: readonly Frame[]): Frame[] {
  const driver = stack.findIndex(isDriver);
  const candidates = stack.slice(0, driver < 0 ? undefined : driver).filter(isUserFrame);
  const withLines = candidates.filter((frame) => frame.file !== undefined);
  return withLines.length > 0 ? withLines : candidates;
}
