import { existsSync } from "node:fs";
import { UsageError } from "../errors.js";
import { nativePath, packagePath } from "../paths.js";
import { inputWords, type Argument, type Input, type Option } from "./command-line.js";
import { HOOK_LINK_FLAG } from "./hooks.js";
import { INCLUDE_FLAGS, type Invocation } from "./invocation.js";
import { warn } from "./messages.js";
import type { Target } from "./target.js";

type Product = "executable" | "shared" | "relocatable";

/** Runs the user's link, with `objects` in place of the sources already compiled, and our parts after all of theirs. */
export async function link(invocation: Invocation, objects: ReadonlyMap<Input, string>): Promise<number> {
  const product = productOf(invocation.options);
  const target = await invocation.target();
  const args = [
    ...(product === "relocatable" ? [] : invocation.added),
    ...invocation.args.flatMap((argument) => linkWords(argument, objects)),
    ...INCLUDE_FLAGS,
    ...(target?.compiler === "clang" ? ["-Qunused-arguments"] : []),
    ...(target && product !== "relocatable" ? ourParts(invocation, product, target) : []),
  ];
  return (await invocation.run(args)).status;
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
  const moduleParts = [HOOK_LINK_FLAG, built("libbunny-hooks.a"), ...whole("libbunny-padding.a")];
  if (!target.native) {
    warn(`${invocation.output ?? "a.out"} cannot be fuzzed: Bunny's runtime was not built for its target`);
    return [];
  }
  if (product === "shared") {
    // clang leaves a sanitizer's symbols for the executable to define, which --no-undefined would forbid.
    const unresolved = target.compiler === "clang" && invocation.settings.sanitizers.length > 0;
    return [...(unresolved ? ["-Wl,--unresolved-symbols=ignore-all"] : []), ...moduleParts];
  }
  if (!linksLibc(invocation)) {
    warn(`${invocation.output ?? "a.out"} cannot be fuzzed: Bunny's runtime needs the C library`);
    return moduleParts;
  }
  return [...driver(invocation), ...runtime(), ...moduleParts];
}

function linksLibc(invocation: Invocation): boolean {
  const named = invocation.options.some(({ name, value }) => name === "-l" && value === "c");
  return named || !invocation.has("-nostdlib", "-nodefaultlibs", "-nolibc");
}

/** An archive, so it is used only if the program has no `main`. Harnesses rely on libFuzzer's bringing libm along. */
function driver({ wantsMain, settings }: Invocation): string[] {
  return [...(wantsMain || settings.offerMain ? [built("libbunny-driver.a")] : []), ...(wantsMain ? ["-lm"] : [])];
}

/** Units refer to the runtime only weakly, which would not pull it from its archive. Libraries need it exported. */
function runtime(): string[] {
  return [
    ...whole("libbunny.a"),
    "-Wl,--export-dynamic-symbol=__bunny_register,--export-dynamic-symbol=__bunny_unregister",
  ];
}

function whole(archive: string): string[] {
  return ["-Wl,--whole-archive", built(archive), "-Wl,--no-whole-archive"];
}

function built(name: string): string {
  const path = nativePath(name);
  if (existsSync(path)) return path;
  throw new UsageError(`${path} is missing: the package's install script did not run, or failed.`, {
    remedy: `Run "npm run build:native" in ${packagePath("")}.`,
  });
}
