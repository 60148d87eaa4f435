import { resolve } from "node:path";
import type { Input } from "./command-line.js";
import type { Invocation } from "./invocation.js";
import { type Preprocessed, readSource } from "./preprocess.js";
import { hasUbsan } from "./sanitizers.js";

export type Rewritten =
  | { kind: "text"; text: string }
  /** Valid C, perhaps, but beyond the rewriter. */
  | { kind: "unsupported"; reason: string }
  /** A misplaced BunnySkip or BunnySnoop. */
  | { kind: "mistake"; reason: string };

/** Below this many characters, V8's optimiser takes more CPU time than it saves. The launcher starts Node without it. */
const WORTH_OPTIMISING = 2_000_000;

export async function rewriteSource(invocation: Invocation, source: Input, unit: Preprocessed): Promise<Rewritten> {
  if (unit.text.length > WORTH_OPTIMISING) (await import("node:v8")).setFlagsFromString("--opt");
  // Loaded late, since links and C++ files have no use for it.
  const { rewrite, DirectiveError, RewriteError } = await import("../rewrite/index.js");
  try {
    const { text } = rewrite(unit.text, {
      compiler: unit.target.compiler,
      assembly: unit.target.assembly,
      standard: standardOf(invocation),
      includes: (file) => invocation.settings.selection.includes(file),
      sourceOf: hasUbsan(invocation) ? (file) => readSource(invocation, { ...source, path: file }) : undefined,
      identity: `${resolve(source.path)} ${invocation.output ?? ""}`,
      directory: process.cwd(),
    });
    return { kind: "text", text };
  } catch (error) {
    if (error instanceof DirectiveError) return { kind: "mistake", reason: describe(error) };
    if (error instanceof RewriteError) return { kind: "unsupported", reason: describe(error) };
    // A bug of ours must not stop a build that the compiler's hooks can serve.
    return { kind: "unsupported", reason: `internal error: ${String(error)}` };
  }
}

function describe({ file, line, message }: { file: string; line: number; message: string }): string {
  return `${file}:${line}: ${message}`;
}

function standardOf({ options }: Invocation): string | undefined {
  const last = options.findLast(({ name }) => /^--?(std=|ansi$)/.test(name))?.name;
  return last === undefined ? undefined : (last.split("=")[1] ?? "c89");
}
