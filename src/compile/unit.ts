import { canRewriteAssembly, compileThroughAssembly } from "./assembly.js";
import { inputWords, languageOf, wordsFor, type Input } from "./command-line.js";
import { diagnose, sourceOptions } from "./diagnose.js";
import { hookFlags } from "./hooks.js";
import type { Invocation } from "./invocation.js";
import { markerFlags } from "./markers.js";
import { firstError, note, relay, reportError, warn } from "./messages.js";
import { filesIn, preprocess, readSource, type Preprocessed } from "./preprocess.js";
import { rewriteSource } from "./rewrite-source.js";
import type { Target } from "./target.js";
import type { Outcome } from "./workspace.js";

/** One source file, and the options that say what to make of it and where: `-c -o x.o`. */
export interface Job {
  source: Input;
  destination: string[];
}

/** gcc is known to give these falsely once code is instrumented. They stay warnings, but cannot fail the build. */
const UNRELIABLE_WARNINGS = ["array-bounds", "maybe-uninitialized", "nonnull", "restrict", "stringop-overflow"];

/** Compiles one source file with the best instrumentation it can take, and returns the exit status. */
export async function compileUnit(invocation: Invocation, job: Job): Promise<number> {
  const { selection, instrument } = invocation.settings;
  const language = languageOf(job.source, invocation.cxxDriver);
  if (!instrument || language === "other") return compilePlain(invocation, job);
  if (selection.excludes(job.source.path)) return skip(invocation, job, "it matches BUNNY_EXCLUDE");
  if (language === "c++") return compileCxx(invocation, job);

  const unit = await preprocess(invocation, job.source);
  if (!unit) return compileUnpreprocessed(invocation, job);
  // BUNNY_INCLUDE may name only a header, such as a header-only library.
  if (!selection.includes(job.source.path) && !filesIn(unit.text).some((file) => selection.includes(file))) {
    return skip(invocation, job, "it does not match BUNNY_INCLUDE");
  }
  return compileC(invocation, job, unit);
}

async function compileC(invocation: Invocation, job: Job, unit: Preprocessed): Promise<number> {
  const [status, rewritten] = await Promise.all([
    diagnose(invocation, job.source, unit),
    rewriteSource(invocation, job.source, unit),
  ]);
  if (rewritten.kind === "mistake") {
    reportError(rewritten.reason);
    return 1;
  }
  if (status !== 0) return status;
  if (rewritten.kind === "unsupported") return fallBack(invocation, job, unit, rewritten.reason);

  const outcome = await compileText(invocation, job, { ...unit, text: rewritten.text });
  // With warnings off, what it has to say is the assembler's, or a report that an option asked for.
  if (outcome.status === 0 || outcome.status > 128) return relay(outcome);
  return fallBack(invocation, job, unit, `the compiler rejected the rewritten text (${firstError(outcome.stderr)})`);
}

/** These come first, so that the user's own setting wins. */
const FOR_REWRITTEN_TEXT = {
  // A counter on each of several stacked labels turns a quick bit test into a slow jump table.
  gcc: ["--param=case-values-threshold=20"],
  // Probes add a level of brackets to each of the program's.
  clang: ["-fbracket-depth=2048"],
};

function compileText(invocation: Invocation, job: Job, { text, target }: Preprocessed): Promise<Outcome> {
  const file = invocation.workspace.write(".i", Buffer.from(text, "latin1"));
  // clang expands its predefined macros, such as `linux`, even in preprocessed text.
  const quietening = target.compiler === "clang" ? ["-w", "-Qunused-arguments", "-undef"] : ["-w"];
  const args = [
    ...FOR_REWRITTEN_TEXT[target.compiler],
    ...invocation.added,
    ...wordsFor(invocation.options, "general"),
    ...quietening,
    // They would be those of the rewritten text.
    "-gno-column-info",
  ];
  return invocation.runCacheable([...args, ...job.destination, "-x", "cpp-output", file], { quiet: true });
}

async function fallBack(invocation: Invocation, job: Job, unit: Preprocessed, reason: string): Promise<number> {
  const flags = [...markerFlags(unit.text), "-w"];
  if (invocation.settings.strict || !canRewriteAssembly(invocation, unit.target))
    return useHooks(invocation, job, unit.target, flags, reason);
  const assembled = await compileThroughAssembly(invocation, job, unit.target, flags);
  if (assembled.kind === "unsupported") return useHooks(invocation, job, unit.target, flags, reason);
  if (assembled.status === 0) warn(`cannot rewrite ${job.source.path}: ${reason}; instrumenting its assembly instead`);
  return assembled.status;
}

async function useHooks(
  invocation: Invocation,
  job: Job,
  target: Target,
  flags: string[],
  reason: string,
): Promise<number> {
  const { strict } = invocation.settings;
  const destination = strict ? ["-c", "-o", invocation.workspace.path(".o")] : job.destination;
  // This also shows errors that only come with code generation, such as bad inline assembly: those are not ours.
  const status = await compileSource(invocation, { ...job, destination }, [
    ...(target.native ? hookFlags(target) : []),
    ...flags,
  ]);
  if (status !== 0) return status;

  const problem = `cannot rewrite ${job.source.path}: ${reason}`;
  if (strict) reportError(`${problem}. Unset BUNNY_STRICT to let this file fall back to coarser instrumentation.`);
  else warn(`${problem}; using the compiler's coverage hooks`);
  return strict ? 1 : 0;
}

/** Preprocessing failed. As a rule the plain compiler fails too, and says why in its own words. */
async function compileUnpreprocessed(invocation: Invocation, job: Job): Promise<number> {
  const target = await invocation.target();
  if (!target) return skip(invocation, job, "the compiler does not answer as gcc or clang would");
  const trial = { ...job, destination: ["-c", "-o", invocation.workspace.path(".o")] };
  const status = await compilePlain(invocation, trial);
  if (status !== 0) return status;
  const text = readSource(invocation, job.source) ?? "";
  return fallBack(invocation, job, { text, target }, "it compiles, but cannot be preprocessed separately");
}

async function compileCxx(invocation: Invocation, job: Job): Promise<number> {
  const target = await invocation.target();
  if (!target?.native) return skip(invocation, job, "Bunny's runtime was not built for its target");
  const isIncluded = invocation.settings.selection.includes(job.source.path);
  const flags = [...markerFlags(readSource(invocation, job.source)), ...leniency(invocation, target)];
  if (!canRewriteAssembly(invocation, target)) {
    if (!isIncluded) return skip(invocation, job, "it does not match BUNNY_INCLUDE");
    return compileSource(invocation, job, [...hookFlags(target), ...flags]);
  }
  const assembled = await compileThroughAssembly(invocation, job, target, flags);
  if (assembled.kind === "unsupported") return useHooks(invocation, job, target, [...flags, "-w"], assembled.reason);
  if (!assembled.isInstrumented && !isIncluded)
    note(`${job.source.path} is not instrumented: it does not match BUNNY_INCLUDE`);
  return assembled.status;
}

async function skip(invocation: Invocation, job: Job, reason: string): Promise<number> {
  const status = await compilePlain(invocation, job);
  if (status === 0) note(`${job.source.path} is not instrumented: ${reason}`);
  return status;
}

async function compilePlain(invocation: Invocation, job: Job): Promise<number> {
  const target = invocation.added.length > 0 && invocation.has("-Werror") ? await invocation.target() : undefined;
  const isSource = languageOf(job.source, invocation.cxxDriver) !== "other";
  const markers = isSource ? markerFlags(readSource(invocation, job.source)) : [];
  return compileSource(invocation, job, [...markers, ...(target && isSource ? leniency(invocation, target) : [])]);
}

function leniency(invocation: Invocation, target: Target): string[] {
  if (target.compiler === "clang") return invocation.links ? ["-Qunused-arguments"] : [];
  return UNRELIABLE_WARNINGS.map((name) => `-Wno-error=${name}`);
}

async function compileSource(invocation: Invocation, { source, destination }: Job, extra: string[]): Promise<number> {
  const args = [...invocation.added, ...sourceOptions(invocation, source), ...extra, ...destination];
  const input = invocation.stdinFor(source);
  return (await invocation.runCacheable([...args, ...inputWords(source)], { input })).status;
}
