import { packagePath } from "../paths.js";
import type { Option } from "./command-line.js";

/** What the compiler is, and what it makes code for under the options at hand. */
export interface Target {
  compiler: "gcc" | "clang";
  gccVersion: number;
  /** Our runtime, which was built for this machine, can be linked with it. */
  native: boolean;
  /** Probes may be written in x86-64 AT&T assembly. */
  assembly: boolean;
}

/** Given to the preprocessor with -include, so that asking costs a C file no process of its own. */
export const TARGET_HEADER = packagePath("runtime/module/target.h");

const ANSWER = /^__bunny_target (.*) ;/m;

/** Reads the line that TARGET_HEADER left in preprocessed text, and returns the text without it. */
export function extractTarget(text: string, options: readonly Option[]): { target: Target; text: string } | undefined {
  const answer = ANSWER.exec(text);
  if (!answer) return undefined;
  const [clang, gccVersion = 0, x64, arm64, lp64, largeModel] = answer[1].split(/\s+/).map(Number);
  const syntax = options.findLast(({ name }) => name.startsWith("-masm="))?.name;
  const target: Target = {
    compiler: clang ? "clang" : "gcc",
    gccVersion,
    native: process.arch === "x64" ? Boolean(x64 && lp64) : process.arch !== "arm64" || Boolean(arm64 && lp64),
    assembly: Boolean(x64 && lp64 && !largeModel) && syntax !== "-masm=intel",
  };
  return { target, text: text.slice(0, answer.index) + text.slice(answer.index + answer[0].length) };
}
