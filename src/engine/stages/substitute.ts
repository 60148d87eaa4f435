import type { Gates } from "../../execute/gates.js";
import { colourise } from "../solve/colourise.js";
import { type Attempt, type Comparison, hasGoneBothWays, isEquality, keyOf } from "../solve/comparison.js";
import {
  applyPatch,
  type Patch,
  placesOf,
  type Substitution,
  substitutionsFor,
  substitutionsForParse,
} from "../solve/patches.js";
import { type View, viewsOf, widenings } from "../solve/views.js";
import { textOf } from "../tokens/token-set.js";
import type { Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "tracer" | "random" | "maxLength" | "uses">;

const MOST_PER_COMPARISON = 128;
/** With more places than this for one operand, it is cheaper to colourise than to try them all. */
const AMBIGUOUS = 16;
/** How many comparisons after a number is parsed are taken to be about that number. */
const PARSE_REACH = 4;
const SEPARATORS = ["", " ", "\n", "\n\n", "\r\n", "\r\n\r\n", "\0", ",", ";"];

/** What to substitute for each of the `wanted` comparisons of a trace, by its key. */
function substitutionsByKey(trace: readonly Comparison[], wanted: ReadonlySet<number>): Map<number, Substitution[]> {
  const byKey = new Map<number, Substitution[]>();
  let parse = { comparison: trace[0], reach: 0 };
  for (const comparison of trace) {
    const { kind } = comparison.site;
    if (kind === "parse-number") parse = { comparison, reach: PARSE_REACH + 1 };
    const isAboutParse = parse.reach-- > 0 && (kind === "compare" || kind === "compare-float" || kind === "switch");
    if (!wanted.has(keyOf(comparison))) continue;
    byKey.set(keyOf(comparison), [
      ...substitutionsFor(comparison),
      ...(isAboutParse ? substitutionsForParse(parse.comparison, comparison) : []),
    ]);
  }
  return byKey;
}

/** Comparisons with the input's length are met by cutting or padding it. */
function resizings({ site, left, right }: Comparison, input: string, maxLength: number): Patch[] {
  const length = BigInt(input.length);
  const other =
    site.kind !== "compare"
      ? undefined
      : left === length
        ? right
        : right === length && !site.constant
          ? left
          : undefined;
  if (other === undefined || other > maxLength) return [];
  return [Number(other), Number(other) + 1].map((wanted) => ({
    at: Math.min(wanted, input.length),
    removed: input.length,
    inserted: "\0".repeat(Math.max(0, wanted - input.length)),
  }));
}

/** Text that is compared with nothing at all was looked for past the end of the input. */
function continuations({ site, leftText, rightText }: Comparison, input: string): Patch[] {
  const wanted = site.kind === "parse-number" || (leftText !== "" && rightText !== "") ? "" : leftText + rightText;
  if (wanted === "") return [];
  return SEPARATORS.map((separator) => ({ at: input.length, removed: 0, inserted: separator + wanted + separator }));
}

/** A second needle must not take the place of the first. */
function insertions({ site, leftText, rightText }: Comparison, input: string): Patch[] {
  if (site.kind !== "search" || rightText === "") return [];
  const start = Math.max(input.indexOf(leftText), 0);
  const places = [start, start + leftText.length, input.indexOf("\0", start), input.length].filter((at) => at >= 0);
  return places.flatMap((at) => [
    { at, removed: 0, inserted: rightText },
    { at: Math.max(at - rightText.length, 0), removed: rightText.length, inserted: rightText },
  ]);
}

/** For an operand that is not in the input as it stands. */
function decoded(
  { site }: Comparison,
  substitutions: readonly Substitution[],
  input: string,
  views: readonly View[],
): Patch[] {
  const isText = site.kind !== "compare" && site.kind !== "switch" && site.kind !== "compare-float";
  return substitutions.flatMap((substitution) => {
    const { seen, wanted, overwrites } = substitution;
    if (seen === "" || wanted.length === 0 || (seen.length < 2 && !isText && !isEquality(site))) return [];
    const widened = isText && !overwrites ? widenings(seen, wanted[0], input) : [];
    if (input.includes(seen)) return widened;
    const lifted = views.flatMap((view) =>
      placesOf(substitution, view.text)
        .slice(0, AMBIGUOUS)
        .flatMap((at) =>
          wanted.map((inserted) => view.lift({ at, removed: overwrites ? inserted.length : seen.length, inserted })),
        ),
    );
    return [...widened, ...lifted];
  });
}

/** Proposes inputs in which an operand that was copied from the input is replaced by what it was compared with. */
export async function substitute(
  { executor, evaluator, tracer, random, maxLength, uses }: Needs,
  {
    data,
    trace,
    gates,
    recordsPerSite,
  }: { data: Uint8Array; trace: readonly Comparison[]; gates: Gates; recordsPerSite: number },
  chosen: readonly Comparison[],
): Promise<Attempt[]> {
  const input = textOf(data);
  const keys = new Set(chosen.map(keyOf));
  const substitutions = substitutionsByKey(trace, keys);
  const isAmbiguous = (substitution: Substitution): boolean => placesOf(substitution, input).length > AMBIGUOUS;

  let coloured: { input: string; substitutions: Map<number, Substitution[]> } | undefined;
  if (uses("colourisation") && [...substitutions.values()].some((list) => list.some(isAmbiguous))) {
    const lookAlike = await colourise(data, evaluator, random);
    const [lookAlikeTrace] = await tracer.trace([lookAlike], gates, recordsPerSite);
    coloured = { input: textOf(lookAlike), substitutions: substitutionsByKey(lookAlikeTrace, keys) };
  }

  let views: View[] | undefined;
  const isWorthDecoding = ({ site, probe, hit }: Comparison): boolean =>
    site.kind !== "switch" &&
    (!site.operator || !hasGoneBothWays(site, executor.memory.outcomes[probe]) || (hit > 0 && !site.constant));
  return chosen.flatMap((comparison) => {
    const own = substitutions.get(keyOf(comparison)) ?? [];
    const twins = coloured?.substitutions.get(keyOf(comparison));
    const patches = [
      ...resizings(comparison, input, maxLength),
      ...continuations(comparison, input),
      ...insertions(comparison, input),
      ...(uses("decodings") && isWorthDecoding(comparison)
        ? decoded(comparison, own, input, (views ??= viewsOf(input)))
        : []),
    ];
    own.forEach((substitution, index) => {
      const witness =
        coloured && twins?.length === own.length ? { input: coloured.input, seen: twins[index].seen } : undefined;
      const places = placesOf(substitution, input, witness);
      for (const at of places.length > AMBIGUOUS ? random.shuffle(places).slice(0, 3 * AMBIGUOUS) : places) {
        for (const inserted of substitution.wanted) {
          patches.push({ at, removed: substitution.overwrites ? inserted.length : substitution.seen.length, inserted });
        }
      }
    });
    const some = patches.length > MOST_PER_COMPARISON ? random.shuffle(patches).slice(0, MOST_PER_COMPARISON) : patches;
    return some.map((patch) => ({ comparison, text: applyPatch(input, patch) }));
  });
}
