import { nativePath } from "../native.js";
import { packagePath } from "../paths.js";
import { inputWords, type Argument, type Input, type Option } from "./command-line.js";
import { HOOK_LINK_FLAG } from "./hooks.js";
import type { Invocation } from "./invocation.js";
import { relay, warn } from "./messages.js";
import { hasUbsan, sanitizersOf } from "./sanitizers.js";
import type { Target } from "./target.js";
import type { Outcome } from "./workspace.js";

/** See runtime/faults/exits.c. */
const EXIT_HOOKS = "-Wl,--wrap=_exit,--wrap=_Exit";

/** See runtime/module/globals.c. */
const GLOBALS_HOOK = "-Wl,--wrap=__asan_unregister_globals";
const EXPORTS = ["register", "unregister", "is_exiting"];

type Product = "executable" | "shared" | "relocatable";

/** Runs the user's link, with `objects` in place of the sources already compiled, and our parts after all of theirs. */
export async function link(invocation: Invocation, objects: ReadonlyMap<Input, string>): Promise<number> {
  const product = productOf(invocation.options);
  const target = await invocation.target();
  const args = [
    ...(product === "relocatable" ? [] : invocation.added),
    ...invocation.args.flatMap((argument) => linkWords(argument, objects)),
    ...invocation.sourceFlags,
    ...(target?.compiler === "clang" ? ["-Qunused-arguments"] : []),
    ...(target && product !== "relocatable" ? ourParts(invocation, product, target) : []),
  ];

  const isOurs = product === "executable" && target?.native === true;
  const overrides = isOurs && target.compiler === "clang" ? overridesFor(invocation) : new Map<string, string>();
  if (overrides.size === 0 && !(isOurs && invocation.wantsMain)) return (await invocation.run(args)).status;

  const attempt = (): Promise<Outcome> => invocation.run([...args, ...overrides.values()], { quiet: true });
  let outcome = await attempt();
  const failedOver = (symbol: string): boolean => outcome.status !== 0 && outcome.stderr.includes(symbol);
  // As with libFuzzer, the harness may sit in an archive. It is asked for only now, since named targets need none.
  if (invocation.wantsMain && failedOver("LLVMFuzzerTestOneInput")) {
    args.unshift("-Wl,--undefined=LLVMFuzzerTestOneInput");
    outcome = await attempt();
  }
  // The program has definitions of its own.
  const clashes = [...overrides.keys()].filter(failedOver);
  for (const symbol of clashes) overrides.delete(symbol);
  return relay(clashes.length > 0 ? await attempt() : outcome);
}

/** By symbol, the objects whose strong definitions must beat the weak ones in clang's sanitizers. */
function overridesFor(invocation: Invocation): Map<string, string> {
  const overrides = new Map<string, string>();
  if (!hasRuntime(invocation)) return overrides;
  if (invocation.settings.sanitizers.includes("address"))
    overrides.set("__lsan_default_options", nativePath("bunny-leak-options.o"));
  if (sanitizersOf(invocation).length > 0) overrides.set("__sanitizer_on_print", nativePath("bunny-print-hook.o"));
  return overrides;
}

function hasRuntime(invocation: Invocation): boolean {
  return (!invocation.settings.probe || invocation.wantsMain) && linksLibc(invocation);
}

function linkWords(argument: Argument, objects: ReadonlyMap<Input, string>): string[] {
  if (argument.kind === "option") return argument.role === "language" ? [] : argument.words;
  const object = objects.get(argument);
  if (object !== undefined) return [object];
  return argument.declared === undefined ? [argument.path] : [...inputWords(argument), "-x", "none"];
}

function productOf(options: readonly Option[]): Product {
  const words = new Set(
    options.flatMap(({ name, value = "" }) => {
      if (name === "-Wl,") return value.split(",");
      return name === "-Xlinker" ? [value] : [name];
    }),
  );
  if (["-r", "-Ur", "-i", "--relocatable", "-relocatable"].some((word) => words.has(word))) return "relocatable";
  return ["-shared", "--shared", "-Bshareable"].some((word) => words.has(word)) ? "shared" : "executable";
}

function ourParts(invocation: Invocation, product: Product, target: Target): string[] {
  if (invocation.settings.probe && !invocation.wantsMain) return [];
  if (!target.native) {
    warn(`${invocation.output ?? "a.out"} cannot be fuzzed: Bunny's runtime was not built for its target`);
    return [];
  }
  if (product === "shared") {
    // clang leaves a sanitizer's symbols for the executable to define, which --no-undefined would forbid.
    const unresolved = target.compiler === "clang" && invocation.settings.sanitizers.length > 0;
    return [...(unresolved ? ["-Wl,--unresolved-symbols=ignore-all"] : []), ...moduleParts(invocation)];
  }
  if (!linksLibc(invocation)) {
    warn(`${invocation.output ?? "a.out"} cannot be fuzzed: Bunny's runtime needs the C library`);
    return moduleParts(invocation);
  }
  // Shared libraries and plugins look for the runtime in the executable.
  const exports = `-Wl,${EXPORTS.map((name) => `--export-dynamic-symbol=__bunny_${name}`).join()}`;
  const marks = hasUbsan(invocation) ? ["-Wl,--undefined=bunny_has_ubsan"] : [];
  return [...marks, ...driver(invocation), nativePath("bunny.o"), exports, EXIT_HOOKS, ...moduleParts(invocation)];
}

function linksLibc(invocation: Invocation): boolean {
  const named = invocation.options.some(({ name, value }) => name === "-l" && value === "c");
  return named || !invocation.has("-nostdlib", "-nodefaultlibs", "-nolibc");
}

/** An archive, so that its `main` is used only if the program has none, and the rest only if the program calls it. */
function driver({ wantsMain, settings }: Invocation): string[] {
  if (!wantsMain) return [nativePath(settings.offerMain ? "libbunny-driver.a" : "libbunny-optional.a")];
  // As with libFuzzer, the harness may count on libm.
  return [nativePath("libbunny-driver.a"), "-lm"];
}

function moduleParts(invocation: Invocation): string[] {
  const linker = invocation.options.findLast(({ name }) => name === "-fuse-ld=" || name === "--ld-path=")?.value ?? "";
  const optimises = invocation.options.some(({ name }) => name.startsWith("-flto"));
  // A script of ours could conflict with the user's; without one, the runtime copies counters instead of mapping them.
  const hasScript = invocation.options.some(({ words }) => /(^|,)(-T|--script)/.test(words.join()));
  const needsScript = linker.includes("lld") && optimises && !hasScript;
  const script = needsScript ? ["-Xlinker", `--script=${packagePath("runtime/module/padding.ld")}`] : [];
  return [HOOK_LINK_FLAG, GLOBALS_HOOK, nativePath("libbunny-hooks.a"), nativePath("bunny-padding.o"), ...script];
}
