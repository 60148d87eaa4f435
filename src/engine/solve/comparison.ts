import { PROTOCOL } from "../../execute/addon.js";
import type { ProbeKind, ProbeSite } from "../../rewrite/site-table.js";

/** One execution of a comparison, a switch or a call that looks at text. */
export interface Comparison {
  probe: number;
  site: ProbeSite;
  /** How many times the site was recorded before this in the same run. */
  hit: number;
  /** Unsigned. */
  left: bigint;
  right: bigint;
  /** What they point to, one character per byte. */
  leftText: string;
  rightText: string;
}

/** An input that might send a comparison a new way. */
export interface Attempt {
  comparison: Comparison;
  text: string;
}

export const COMPARING_KINDS: readonly ProbeKind[] = [
  "compare",
  "compare-float",
  "switch",
  "compare-bytes",
  "compare-strings",
  "search",
  "parse-number",
];

/** Identifies the same execution in another run. */
export function keyOf({ probe, hit }: Comparison): number {
  return probe * 256 + hit;
}

export function isOfText({ site }: Comparison): boolean {
  return site.kind === "compare-bytes" || site.kind === "compare-strings";
}

export function isEquality(site: ProbeSite): boolean {
  return site.operator === undefined || site.operator === "==" || site.operator === "!=";
}

/** A loop that matches a signature byte by byte shows progress only in its count. This is the byte that ended it. */
export function isSignatureLoop({ site, left, right }: Comparison): boolean {
  return (
    site.kind === "compare" && (site.operator === "==" || site.operator === "!=") && !site.constant && left !== right
  );
}

/** Left minus right. Floats are counted in representable values, which lie in the same order as their bits. */
export function gapOf({ site, left, right }: Comparison): bigint {
  if (site.kind !== "compare-float") return BigInt.asIntN(64, left - right);
  const ordered = (bits: bigint): bigint => (bits >> 63n === 0n ? bits : -BigInt.asUintN(63, bits));
  return ordered(left) - ordered(right);
}

/** Whether a comparison of numbers has been seen to come out both true and false. */
export function hasGoneBothWays(site: ProbeSite, outcomes: number): boolean {
  const { OUTCOME_LESS: less, OUTCOME_EQUAL: equal, OUTCOME_GREATER: greater } = PROTOCOL;
  const oneWay = isEquality(site) ? equal : site.operator === "<" || site.operator === ">=" ? less : greater;
  return (outcomes & oneWay) !== 0 && (outcomes & ~oneWay) !== 0;
}
