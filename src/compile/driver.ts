import { appendFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { lineFlags } from "./assembly.js";
import { inputsOf, isAssembly, isHeader, languageOf, parseCommandLine, wordsOf, type Input } from "./command-line.js";
import { withExtension } from "./diagnose.js";
import { Invocation } from "./invocation.js";
import { link } from "./link.js";
import { expandResponseFiles } from "./response-file.js";
import type { Settings } from "./settings.js";
import { compileUnit } from "./unit.js";
import { Workspace } from "./workspace.js";

/** Does what the compiler would do with these arguments, but instrumented, and returns its exit status. */
export function runCompiler(settings: Settings, words: readonly string[]): Promise<number> {
  return Workspace.use(async (workspace) => {
    const args = parseCommandLine(expandResponseFiles(words));
    if (!args) return (await workspace.run([settings.compiler], words)).status;

    const invocation = new Invocation(settings, args, workspace);
    const source = sourcesOf(invocation).at(0);
    if (settings.underCache && source) return (await import("./cache-key.js")).describeToCache(invocation, source);
    if (!makesCode(invocation)) return passThrough(invocation);
    return invocation.links ? compileAndLink(invocation) : compileEach(invocation);
  });
}

function makesCode(invocation: Invocation): boolean {
  const inputs = inputsOf(invocation.args);
  if (invocation.options.some(({ role }) => role === "no-code")) return false;
  if (invocation.links) return inputs.length > 0 ? !inputs.every(isHeader) : invocation.has("-l", "-Wl,", "-Xlinker");
  // One output for several sources is an error, which the compiler words best.
  const sources = sourcesOf(invocation);
  const compiled = inputs.filter((input) => sources.includes(input) || isHeader(input) || isAssembly(input));
  return sources.length > 0 && (compiled.length === 1 || invocation.output === undefined);
}

function sourcesOf({ args, cxxDriver }: Invocation): Input[] {
  return inputsOf(args).filter((input) => languageOf(input, cxxDriver) !== "other");
}

/** Our options stay: sanitizers define macros, and a precompiled header must match the compiles that use it. */
async function passThrough(invocation: Invocation): Promise<number> {
  const inputs = inputsOf(invocation.args);
  const readsC = sourcesOf(invocation).length > 0 || inputs.some(isHeader);
  const args = readsC ? [...invocation.added, ...invocation.sourceFlags] : [];
  const lines = inputs.some(isHeader) ? lineFlags(invocation) : [];
  return (await invocation.runCacheable([...args, ...wordsOf(invocation.args), ...lines])).status;
}

/** Like the compiler, goes on to the other files after one has failed. */
async function compileEach(invocation: Invocation): Promise<number> {
  const stop = invocation.has("-S") ? "-S" : "-c";
  const sources = sourcesOf(invocation);
  let status = 0;
  for (const source of invocation.output === undefined ? inputsOf(invocation.args) : sources) {
    // The compiler would name the output after our temporary file.
    const output = invocation.output ?? (sources.includes(source) ? defaultOutput(invocation, source) : undefined);
    if (output !== undefined) record(invocation, output);
    const destination = output === undefined ? [stop] : [stop, "-o", output];
    status = (await compileUnit(invocation, { source, destination })) || status;
  }
  return status;
}

function defaultOutput(invocation: Invocation, source: Input): string {
  const [assembly, object] = invocation.has("-emit-llvm") ? [".ll", ".bc"] : [".s", ".o"];
  const name = withExtension(basename(source.path), invocation.has("-S") ? assembly : object);
  return name.startsWith("-") ? `./${name}` : name;
}

async function compileAndLink(invocation: Invocation): Promise<number> {
  const objects = new Map<Input, string>();
  let status = 0;
  for (const source of sourcesOf(invocation)) {
    const object = invocation.workspace.path(`-${withExtension(basename(source.path), ".o")}`);
    const destination = ["-c", "-o", object, ...(await sideFileFlags(invocation, source))];
    status = (await compileUnit(invocation, { source, destination })) || status;
    objects.set(source, object);
  }
  record(invocation, invocation.output ?? "a.out");
  return status || link(invocation, objects);
}

function record({ settings }: Invocation, output: string): void {
  if (settings.journal && !output.startsWith("/dev/")) appendFileSync(settings.journal, `${resolve(output)}\0`);
}

/** Files that a compiler writes beside the object would vanish with our temporary one. */
async function sideFileFlags(invocation: Invocation, source: Input): Promise<string[]> {
  if (!invocation.has("--coverage", "-ftest-coverage", "-fprofile-arcs", "-gsplit-dwarf", "-fstack-usage")) return [];
  const target = await invocation.target();
  if (target?.compiler === "clang") return ["-gno-split-dwarf"];
  if (!target || target.gccVersion < 11) return [];
  return ["-dumpdir", `${invocation.output ?? "a"}-`, "-dumpbase", withExtension(basename(source.path), "")];
}
