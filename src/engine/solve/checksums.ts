import type { Artifact } from "../../artifact/artifact.js";
import { type Gates, RECORD } from "../../execute/gates.js";
import { type Comparison, isEquality } from "./comparison.js";
import { applyPatch, encode } from "./patches.js";

/** How a comparison checks a field of the input against something computed. */
interface Check {
  /** Zero for a comparison of memory. */
  width: number;
  bigEndian: boolean;
  /** Where the field was last seen, which settles a tie. */
  at: number;
  /** The first value it was seen to want; a check that never wants another is only a signature. */
  firstValue: string;
  varies: boolean;
  mends: number;
}

const WIDTHS = [8, 4, 2];
const MENDS_BEFORE_JUDGING = 200;

function sidesOf(comparison: Comparison, { width, bigEndian }: Pick<Check, "width" | "bigEndian">): [string, string] {
  return width === 0
    ? [comparison.leftText, comparison.rightText]
    : [encode(comparison.left, width, bigEndian), encode(comparison.right, width, bigEndian)];
}

/** Checksum fields. Any edit breaks them, so variants of an input that has some are mended before they are judged. */
export class Checksums {
  gates: Gates = { byProbe: new Uint8Array(0) };
  private readonly checks = new Map<number, Check>();
  private readonly signatures = new Set<number>();

  constructor(private readonly artifact: Artifact) {}

  get probes(): Iterable<number> {
    return this.checks.keys();
  }

  /** Looks for checks that pass in this trace of `input`, and returns whether there are any. */
  discover(trace: readonly Comparison[], input: string): boolean {
    let found = false;
    for (const comparison of trace) {
      const { site, probe, left, right, leftText, rightText } = comparison;
      const isMemory = site.kind === "compare-bytes" && leftText === rightText && leftText.length >= 4;
      const isNumber = site.kind === "compare" && isEquality(site) && !site.constant && left === right && left > 0x400n;
      if (!(isMemory || isNumber) || this.signatures.has(probe)) continue;
      const widths = isMemory
        ? [0]
        : WIDTHS.filter(
            (width) => BigInt.asIntN(8 * width, left) === BigInt.asIntN(64, left) || left >> BigInt(8 * width) === 0n,
          ).slice(-1);
      for (const form of widths.flatMap((width) => [false, true].map((bigEndian) => ({ width, bigEndian })))) {
        const [firstValue] = sidesOf(comparison, form);
        const at = input.indexOf(firstValue);
        if (at < 0) continue;
        found = true;
        if (this.checks.has(probe)) break;
        this.checks.set(probe, { ...form, at, firstValue, varies: false, mends: 0 });
        this.refreshGates();
      }
    }
    return found;
  }

  /** The input with its first failing check made good, if it has one. */
  mend(trace: readonly Comparison[], input: string): string | undefined {
    for (const comparison of trace) {
      const check = this.checks.get(comparison.probe);
      if (!check) continue;
      const sides = sidesOf(comparison, check);
      if (sides[0] === sides[1]) continue;
      const places = sides.map((side) => (input.startsWith(side, check.at) ? check.at : input.indexOf(side)));
      const stored = places[1] === check.at || places[0] < 0 ? 1 : 0;
      if (places[stored] < 0) continue;
      const inserted = sides[1 - stored];
      check.varies ||= inserted !== check.firstValue;
      if (++check.mends > MENDS_BEFORE_JUDGING && !check.varies) {
        this.checks.delete(comparison.probe);
        this.signatures.add(comparison.probe);
        this.refreshGates();
      }
      return applyPatch(input, { at: places[stored], removed: inserted.length, inserted });
    }
    return undefined;
  }

  private refreshGates(): void {
    const byProbe = new Uint8Array(this.artifact.probes.length);
    for (const probe of this.checks.keys()) byProbe[probe] = RECORD;
    this.gates = { byProbe };
  }
}
