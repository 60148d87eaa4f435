import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { packagePath } from "../paths.js";
import { skippedLinesOf } from "./assembly.js";
import { inputWords, languageOf, wordsFor, type Input } from "./command-line.js";
import type { Invocation } from "./invocation.js";
import { filesIn, preprocess } from "./preprocess.js";

/**
 * Answers the -E with which ccache, in `ccache bunny-cc`, works out an object's key. ccache knows nothing of our
 * settings, of the real compiler or of comments that we read, so the text gets a last line that depends on them all.
 */
export async function describeToCache(invocation: Invocation, source: Input): Promise<number> {
  const file = invocation.workspace.path(".i");
  const options = wordsFor(invocation.options, "general", "preprocessor", "dependency", "original");
  const args = [...invocation.added, ...options, ...invocation.sourceFlags, "-E", "-o", file, ...inputWords(source)];
  const { status } = await invocation.run(args);
  if (status !== 0) return status;

  // The file that this marker names does not exist. That stops ccache's direct mode, which would not ask us again.
  const trailer = `# 1 "bunny-settings/${await fingerprint(invocation, source, readFileSync(file, "latin1"))}" 1\n`;
  const text = Buffer.concat([readFileSync(file), Buffer.from(trailer)]);
  if (invocation.output === undefined) process.stdout.write(text);
  else writeFileSync(invocation.output, text);
  return 0;
}

async function fingerprint(invocation: Invocation, source: Input, text: string): Promise<string> {
  const { compiler, instrument, strict, selection } = invocation.settings;
  const version = await invocation.run(["-v"], { quiet: true });
  const isC = languageOf(source, invocation.cxxDriver) === "c";
  const unit = isC ? await preprocess(invocation, source) : undefined;
  return createHash("sha1")
    .update(JSON.stringify([compiler, invocation.added, instrument, strict, selection.describe(), process.cwd()]))
    .update(version.stderr)
    .update(readFileSync(packagePath("package.json")))
    .update(unit?.text ?? JSON.stringify(filesIn(text).map(skippedLinesOf)))
    .digest("hex");
}
