import type { Argument, Option } from "./command-line.js";

const FUZZER_SANITIZERS = new Set(["fuzzer", "fuzzer-no-link"]);

/** UBSan goes by the names of its many checks. */
const OTHER_THAN_UBSAN =
  /address$|^(?:leak|thread|memory|dataflow|safe-stack|scudo|pointer-compare|pointer-subtract)$|^cfi/;

interface Build {
  settings: { sanitizers: readonly string[] };
  options: readonly Option[];
}

/** Takes libFuzzer's names out of the sanitizer lists, since we stand in for it, and says if its `main` was asked for. */
export function withoutFuzzer(args: readonly Argument[]): { args: Argument[]; wantsMain: boolean } {
  let wantsMain = false;
  const rest = args.flatMap((argument): Argument[] => {
    if (argument.kind !== "option" || !["-fsanitize=", "-fno-sanitize="].includes(argument.name)) return [argument];
    const names = (argument.value ?? "").split(",");
    if (argument.name === "-fsanitize=") wantsMain ||= names.includes("fuzzer");
    else wantsMain &&= !names.includes("fuzzer") && !names.includes("all");

    const value = names.filter((name) => !FUZZER_SANITIZERS.has(name)).join(",");
    if (!names.some((name) => FUZZER_SANITIZERS.has(name))) return [argument];
    return value === "" ? [] : [{ ...argument, value, words: [argument.name + value] }];
  });
  return { args: rest, wantsMain };
}

/** The options that turn on the sanitizers BUNNY_SANITIZE lists. */
export function sanitizerFlags(sanitizers: readonly string[]): string[] {
  const real = sanitizers.filter((name) => !FUZZER_SANITIZERS.has(name));
  return real.length === 0 ? [] : [`-fsanitize=${real.join(",")}`, "-fno-omit-frame-pointer"];
}

export function sanitizersOf({ settings, options }: Build): string[] {
  const named = options.flatMap(({ name, value = "" }) => (name === "-fsanitize=" ? value.split(",") : []));
  return [...settings.sanitizers, ...named].filter((name) => !name.startsWith("fuzzer"));
}

export function hasUbsan(build: Build): boolean {
  return sanitizersOf(build).some((name) => !OTHER_THAN_UBSAN.test(name));
}
