import { existsSync } from "node:fs";
import { UsageError } from "../errors.js";
import { inputsOf, languageOf, parseCommandLine, type Input } from "./command-line.js";
import { Invocation } from "./invocation.js";
import { preprocess } from "./preprocess.js";
import { expandResponseFiles } from "./response-file.js";
import { rewriteSource } from "./rewrite-source.js";
import { readSettings } from "./settings.js";
import { compilerMessages } from "./diagnose.js";
import { Workspace } from "./workspace.js";

/** The text that bunny-cc would hand to the compiler for these arguments, without its stretches of empty lines. */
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
    if (rewritten.kind === "text") return Buffer.from(tidy(rewritten.text), "latin1");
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

/** Of several line markers with nothing between them, only the last tells a reader anything. */
function tidy(text: string): string {
  const lines = text.split("\n").filter((line) => line.trim() !== "");
  const isMarker = (line: string | undefined): boolean => /^# \d+ "/.test(line ?? "");
  return `${lines.filter((line, i) => !isMarker(line) || !isMarker(lines[i + 1])).join("\n")}\n`;
}
