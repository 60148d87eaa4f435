import { existsSync } from "node:fs";
import { UsageError } from "../errors.js";
import { inputsOf, languageOf, parseCommandLine, type Input } from "./command-line.js";
import { compilerMessages } from "./diagnose.js";
import { Invocation } from "./invocation.js";
import { preprocess } from "./preprocess.js";
import { makeReadable } from "./readable.js";
import { expandResponseFiles } from "./response-file.js";
import { rewriteSource } from "./rewrite-source.js";
import { readSettings } from "./settings.js";
import { Workspace } from "./workspace.js";

/** The text that bunny-cc would hand to the compiler for these arguments, made readable. */
export function showRewritten(words: readonly string[]): Promise<Buffer> {
  const { settings, args } = readSettings(["--", ...realCompiler(process.env), ...words], process.env);
  return Workspace.use(async (workspace) => {
    const invocation = new Invocation(settings, parseCommandLine(expandResponseFiles(args)) ?? [], workspace);
    const source = onlySource(invocation);
    const unit = await preprocess(invocation, source);
    if (!unit) {
      throw new UsageError(`${source.path} cannot be preprocessed:\n${await compilerMessages(invocation, source)}`, {
        remedy: "Give the -I and -D options that the build compiles it with.",
      });
    }
    const rewritten = await rewriteSource(invocation, source, unit);
    if (rewritten.kind === "text") return Buffer.from(makeReadable(rewritten.text), "latin1");
    throw new UsageError(`${source.path} cannot be rewritten: ${rewritten.reason}`, {
      remedy: "If the file compiles and its keywords are in place, report this with the output of bunny-cc -E.",
    });
  });
}

/** The same choice as toolchain/bunny-cc makes. */
function realCompiler(env: NodeJS.ProcessEnv): string[] {
  const compiler = [env.BUNNY_CC, env.BUNNY_GCC].find(Boolean) ?? "cc";
  return existsSync(compiler) ? [compiler] : compiler.trim().split(/\s+/);
}

function onlySource(invocation: Invocation): Input {
  const sources = inputsOf(invocation.args).filter((input) => /(^|-)c$/.test(languageOf(input, invocation.cxxDriver)));
  if (sources[0] && sources.length === 1) return sources[0];
  throw new UsageError(`rewrite takes exactly one C file, and was given ${sources.length}.`, {
    remedy: "Run it as: bunny rewrite -- -Iinclude src/parse.c",
  });
}
