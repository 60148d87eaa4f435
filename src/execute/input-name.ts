// What the input file is called. Many programs go by its suffix.
import { extname } from "node:path";
import { INPUT_PLACEHOLDER, type Target } from "./target.js";

const PLACES = /@@((?:\.[\w+-]+)*)/g;

function suffixesIn(args: readonly string[]): string[] {
  return args.flatMap((word) => Array.from(word.matchAll(PLACES), ([, suffix]) => suffix));
}

/** The suffix that most of these files share, if they do. */
export function commonSuffix(paths: readonly string[]): string | undefined {
  const suffixes = paths.map((path) => /^\.[a-z][\w+-]{0,11}$|^\.\d[a-z]\w*$/i.exec(extname(path))?.[0] ?? "").sort();
  const middle = suffixes.at(suffixes.length >> 1);
  return middle && 2 * suffixes.filter((suffix) => suffix === middle).length > suffixes.length ? middle : undefined;
}

/** The arguments, with the seeds' suffix spelt out wherever they leave it open. */
export function argumentsOf({ args, inputFile, seedSuffix = "" }: Target): readonly string[] {
  return inputFile === undefined && suffixesIn(args).includes("")
    ? args.map((word) => word.replaceAll(INPUT_PLACEHOLDER, INPUT_PLACEHOLDER + seedSuffix))
    : args;
}

/** That of the first `@@`, unless another's is the start of it. So beside a bare one, `@@.out` is a neighbour. */
export function suffixOfInput(target: Target): string {
  const suffixes = suffixesIn(argumentsOf(target));
  const stems = suffixes.filter((suffix) => `${suffixes[0]}.`.startsWith(`${suffix}.`));
  return stems.sort((a, b) => a.length - b.length).at(0) ?? "";
}
