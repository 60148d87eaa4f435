// Compiles a file to assembly, instruments that, and assembles it.
import { spawnSync } from "node:child_process";
import { lstatSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { skippedLines } from "../rewrite/assembly/skipped.js";
import { type Input, inputWords, languageOf, wordsFor } from "./command-line.js";
import { sourceOptions } from "./diagnose.js";
import { KEEP_COMPARISONS } from "./hooks.js";
import type { Invocation } from "./invocation.js";
import { firstError, relay } from "./messages.js";
import type { Target } from "./target.js";

export type Assembled =
  | { kind: "done"; status: number; isInstrumented: boolean }
  /** The compiler has accepted the file, and given its warnings. */
  | { kind: "unsupported"; reason: string };

const WORTH_OPTIMISING = 1_000_000;
const UNSUPPORTED_OPTIONS = ["-emit-llvm", "-fsplit-stack", "-fno-dwarf2-cfi-asm", "-gno-as-loc-support"];

/** Without these, what are branches in the source become arithmetic, and comparisons of strings become loads. */
const KEEP_BRANCHES = {
  gcc: [
    ...["if-conversion", "if-conversion2", "ssa-phiopt", "tree-switch-conversion", "tree-tail-merge", "crossjumping"],
    ...["ipa-icf", "optimize-strlen"],
  ].map((pass) => `-fno-${pass}`),
  clang: ["-mllvm", "-phi-node-folding-threshold=0", "-mllvm", "-two-entry-phi-node-folding-threshold=0"],
};

export function canRewriteAssembly(invocation: Invocation, { native, assembly }: Target): boolean {
  return native && assembly && !invocation.has(...UNSUPPORTED_OPTIONS);
}

/** The least debugging information that gives each instruction a line. A precompiled header must have it too. */
export function lineFlags({ options }: Invocation): string[] {
  const last = options.findLast(({ name }) => /^-g(?:gdb|dwarf(?:-\d)?|line-tables-only)?\d?$/.test(name))?.name;
  return last === undefined || last.endsWith("0") ? ["-g1"] : [];
}

export function skippedLinesOf(path: string): [number, number][] {
  try {
    return skippedLines(readFileSync(path, "latin1"));
  } catch {
    return [];
  }
}

function demangle(symbols: readonly string[]): string[] {
  const { status, stdout } = spawnSync("c++filt", {
    input: symbols.join("\n"),
    encoding: "latin1",
    maxBuffer: Infinity,
  });
  return status === 0 ? stdout.split("\n") : [...symbols];
}

async function instrument(invocation: Invocation, source: Input, text: string): Promise<string> {
  if (text.length > WORTH_OPTIMISING) (await import("node:v8")).setFlagsFromString("--opt");
  const { rewriteAssembly } = await import("../rewrite/assembly/index.js");
  const { selection } = invocation.settings;
  const unwanted = new Map<string, [number, number][]>();
  return rewriteAssembly(text, {
    includes(path, line) {
      if (!unwanted.has(path)) unwanted.set(path, selection.includes(path) ? skippedLinesOf(path) : [[0, Infinity]]);
      return !unwanted.get(path)?.some(([first, last]) => line >= first && line <= last);
    },
    includesLibrary: selection.includes(source.path),
    language: languageOf(source, invocation.cxxDriver) === "c" ? "C" : "C++",
    demangle,
    identity: `${resolve(source.path)} ${invocation.output ?? ""}`,
    directory: process.cwd(),
  }).text;
}

function assemblerOptions({ options }: Invocation, { compiler }: Target): string[] {
  // The text has its own debugging information. What the options would add is a second, of the text itself.
  const wanted =
    /^(?:-Wa,|-Xassembler|-[BI]$|-m(?!llvm)|--?target|--sysroot|-gz|-gsplit-dwarf|-f(?:no-)?integrated-as|-dump)/;
  const words = wordsFor(
    options.filter(({ name }) => wanted.test(name) || (compiler === "gcc" && name.startsWith("-g"))),
    "general",
  );
  return compiler === "clang" ? [...words, "-Qunused-arguments"] : words;
}

export async function compileThroughAssembly(
  invocation: Invocation,
  { source, destination }: { source: Input; destination: readonly string[] },
  target: Target,
  extra: readonly string[],
): Promise<Assembled> {
  const [stop, , output, ...others] = destination;
  const status = lstatSync(output, { throwIfNoEntry: false });
  const isOrdinary = output !== "-" && (status?.isFile() ?? true);
  // Under the output's own name, so that the compiler names its other files, such as the .dwo, as it would have.
  const listing = isOrdinary ? output : invocation.workspace.path(".s");
  const args = [
    ...invocation.added,
    ...KEEP_BRANCHES[target.compiler],
    ...sourceOptions(invocation, source),
    ...[...lineFlags(invocation), "-fno-lto", ...KEEP_COMPARISONS],
    ...(target.compiler === "clang" ? ["-fno-whole-program-vtables", "-Qunused-arguments"] : []),
    ...[...extra, "-S", "-o", listing, ...others, ...inputWords(source)],
  ];
  const compiled = await invocation.runCacheable(args, { input: invocation.stdinFor(source) });
  if (compiled.status !== 0) return { kind: "done", status: compiled.status, isInstrumented: true };
  const plain = readFileSync(listing, "latin1");
  rmSync(listing);

  let text: string;
  try {
    text = await instrument(invocation, source, plain);
  } catch (error) {
    // A bug of ours must not stop a build that the compiler's hooks can serve.
    return { kind: "unsupported", reason: `internal error: ${String(error)}` };
  }
  const isInstrumented = text !== plain;
  if (stop === "-S") {
    writeFileSync(output === "-" ? 1 : output, text, "latin1");
    return { kind: "done", status: 0, isInstrumented };
  }
  const file = invocation.workspace.write(".s", Buffer.from(text, "latin1"));
  const outcome = await invocation.run([...assemblerOptions(invocation, target), ...destination, file], {
    quiet: true,
  });
  if (outcome.status === 0 || outcome.status > 128) return { kind: "done", status: relay(outcome), isInstrumented };
  const reason = firstError(outcome.stderr) || "it failed";
  return { kind: "unsupported", reason: `the assembler rejected the rewritten text (${reason.slice(0, 300)})` };
}
