import { basename, extname } from "node:path";
import { inputWords, wordsFor, type Input } from "./command-line.js";
import type { Invocation } from "./invocation.js";
import { markerFlags } from "./markers.js";
import type { Preprocessed } from "./preprocess.js";

/**
 * Has the plain compiler judge the original source, without making an object. The diagnostics, the exit status and the
 * dependency file all come from this run: rewritten text has lost the macros and comments that warnings depend on.
 */
export async function diagnose(invocation: Invocation, source: Input, { text, target }: Preprocessed): Promise<number> {
  // A sanitizer or an optimisation level of ours can make gcc warn where a plain build is silent, so they are left
  // out, unless a precompiled header has to match them.
  const withAdded = target.compiler === "clang" || invocation.has("-Winvalid-pch");
  const args = [
    ...(withAdded ? invocation.added : []),
    ...sourceOptions(invocation, source),
    ...markerFlags(text),
    ...(target.compiler === "clang" ? clangCheck(invocation) : gccCheck(invocation)),
    ...inputWords(source),
  ];
  return (await invocation.run(args, { input: invocation.stdinFor(source) })).status;
}

/** clang warns from its front end. It takes the target of -Wp,-MD from -o, and writes nothing there. */
function clangCheck({ output }: Invocation): string[] {
  return ["-fsyntax-only", "-Qunused-arguments", ...(output === undefined ? [] : ["-o", output])];
}

/**
 * gcc gives some warnings only while it optimises, which costs as much again as a plain build. That is paid when
 * warnings can fail the build. Otherwise the run stops where link-time optimisation would take over.
 */
function gccCheck(invocation: Invocation): string[] {
  const output = ["-o", invocation.workspace.path(".s")];
  const warnings = invocation.options.map(({ name }) => name).filter((name) => /^-W(?!no-|[alp],)/.test(name));
  if (warnings.length === 0 || invocation.has("-w")) return ["-fsyntax-only", ...output];
  const canFail = warnings.some((name) => name.startsWith("-Werror"));
  return ["-S", "-g0", ...(canFail ? [] : ["-flto"]), ...output];
}

/** The options for a step that reads the original source, and writes the dependency file the user's command would. */
export function sourceOptions(invocation: Invocation, source: Input): string[] {
  const words = [
    ...wordsFor(invocation.options, "general", "preprocessor", "dependency", "original"),
    ...invocation.sourceFlags,
  ];
  if (!invocation.has("-MD", "-MMD")) return words;

  // Both defaults derive from -o, which our steps point elsewhere.
  const { output } = invocation;
  if (!invocation.has("-MF")) words.push("-MF", withExtension(output ?? basename(source.path), ".d"));
  if (!invocation.has("-MT", "-MQ")) words.push("-MQ", output ?? withExtension(basename(source.path), ".o"));
  return words;
}

export function withExtension(path: string, extension: string): string {
  return path.slice(0, path.length - extname(path).length) + extension;
}

/** What the preprocessor has to say about a source file. */
export async function compilerMessages(invocation: Invocation, source: Input): Promise<string> {
  const options = [...wordsFor(invocation.options, "general", "preprocessor"), ...invocation.sourceFlags];
  const args = [...options, "-E", "-o", invocation.workspace.path(".i"), ...inputWords(source)];
  const { stderr } = await invocation.run(args, { quiet: true, input: invocation.stdinFor(source) });
  return stderr.toString().trimEnd();
}
