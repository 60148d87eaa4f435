import type { Argument } from "./command-line.js";

const FUZZER_SANITIZERS = new Set(["fuzzer", "fuzzer-no-link"]);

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
