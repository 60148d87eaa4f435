import { type Gates, RECORD } from "../../execute/gates.js";
import { type Comparison, isEquality } from "./comparison.js";
import { applyPatch, encode, fits } from "./patches.js";

/** How a field is written. A width of zero is for a comparison of memory. */
interface Form {
  width: number;
  bigEndian: boolean;
}

/** A comparison that checks a field of the input against something computed. */
interface Check extends Form {
  /** Where the field was last seen, which settles a tie. */
  at: number;
  /** The first value it was seen to want; a check that never wants another is only a signature. */
  firstValue: string;
  sightings: number;
  /** Sightings in which it wanted another value. */
  mends: number;
}

const WIDTHS = [1, 2, 4, 8];
const SHORTEST_DIGEST = 4;
/** Smaller numbers are equal too often, and found in the input too often, by chance. */
const SMALLEST_TELLING_VALUE = 0x400n;
const SIGHTINGS_BEFORE_JUDGING = 500;
/** Nearly every edit breaks a real checksum. */
const LEAST_MENDED_PART = 0.1;

function sidesOf({ left, right, leftText, rightText }: Comparison, { width, bigEndian }: Form): [string, string] {
  return width === 0 ? [leftText, rightText] : [encode(left, width, bigEndian), encode(right, width, bigEndian)];
}

/** The forms that the field could have, if this is a check that passes. */
function formsOf({ site, left, right, leftText, rightText }: Comparison, acceptsSmall: boolean): Form[] {
  if (site.kind === "compare-bytes") {
    return leftText === rightText && leftText.length >= SHORTEST_DIGEST ? [{ width: 0, bigEndian: false }] : [];
  }
  const passes = site.kind === "compare" && isEquality(site) && !site.constant && left === right;
  if (!passes || (left < SMALLEST_TELLING_VALUE && !acceptsSmall)) return [];
  const width = WIDTHS.find((candidate) => fits(left, candidate)) ?? 8;
  return [false, true].map((bigEndian) => ({ width, bigEndian }));
}

/** A field that held a small number when it was first seen, as the sum of zeros is, showed neither its width nor its order. */
function widen(check: Check, comparison: Comparison, input: string): void {
  const { left, right } = comparison;
  const width = WIDTHS.find((wider) => wider >= check.width && fits(left, wider) && fits(right, wider)) ?? 8;
  const form = [check.bigEndian, !check.bigEndian]
    .map((bigEndian) => ({ width, bigEndian }))
    .find((candidate) => sidesOf(comparison, candidate).some((side) => input.includes(side)));
  Object.assign(check, form);
}

/** Checksum fields. Any edit breaks them, so variants of an input that has some are mended before they are judged. */
export class Checksums {
  private gates = new WeakMap<Gates, Gates>();
  private readonly checks = new Map<number, Check>();
  /** Comparisons that looked like checks and were not. */
  private readonly dismissed = new Set<number>();

  get probes(): number[] {
    return [...this.checks.keys()];
  }

  /** Gates that record the checks, as well as what `others` do. */
  gatesWith(others: Gates): Gates {
    const known = this.gates.get(others);
    if (known) return known;
    const { probes } = this;
    const byProbe = new Uint8Array(Math.max(others.byProbe.length - 1, ...probes) + 1);
    byProbe.set(others.byProbe);
    for (const probe of probes) byProbe[probe] |= RECORD;
    const gates = { byProbe };
    this.gates.set(others, gates);
    return gates;
  }

  /** Looks for checks that pass in this trace of `input`, and returns whether there are any. */
  discover(trace: readonly Comparison[], input: string, acceptsSmall: boolean): boolean {
    const repeated = new Set(trace.filter(({ hit }) => hit > 0).map(({ probe }) => probe));
    let found = false;
    for (const comparison of trace) {
      const { probe } = comparison;
      if (this.dismissed.has(probe)) continue;
      for (const form of formsOf(comparison, this.checks.has(probe) || (acceptsSmall && !repeated.has(probe)))) {
        const [firstValue] = sidesOf(comparison, form);
        // Checksums are mostly at one end or the other.
        const at = input.startsWith(firstValue) && !input.endsWith(firstValue) ? 0 : input.lastIndexOf(firstValue);
        if (at < 0) continue;
        found = true;
        if (this.checks.has(probe)) break;
        this.checks.set(probe, { ...form, at, firstValue, sightings: 0, mends: 0 });
        this.gates = new WeakMap();
      }
    }
    return found;
  }

  /** The input with its first failing check made good, if it has one. */
  mend(trace: readonly Comparison[], input: string): string | undefined {
    for (const comparison of trace) {
      const check = this.checks.get(comparison.probe);
      if (!check) continue;
      this.judge(comparison.probe, check);
      if (check.width > 0 && comparison.left !== comparison.right) widen(check, comparison, input);
      const sides = sidesOf(comparison, check);
      if (sides[0] === sides[1]) continue;
      const places = sides.map((side) => (input.startsWith(side, check.at) ? check.at : input.lastIndexOf(side)));
      // A digest that was worked out is not in the input. This is a tag, and another record has the wanted one.
      if (check.width === 0 && places[0] >= 0 && places[1] >= 0) continue;
      const stored = places[1] === check.at || places[0] < 0 ? 1 : 0;
      if (places[stored] < 0) continue;
      // A common value, such as zero, could not show where the field lies.
      if (check.width >= SHORTEST_DIGEST && input.indexOf(sides[stored]) === input.lastIndexOf(sides[stored]))
        check.at = places[stored];
      const inserted = sides[1 - stored];
      if (inserted !== check.firstValue) check.mends++;
      return applyPatch(input, { at: places[stored], removed: inserted.length, inserted });
    }
    return undefined;
  }

  private judge(probe: number, check: Check): void {
    if (++check.sightings !== SIGHTINGS_BEFORE_JUDGING || check.mends >= LEAST_MENDED_PART * check.sightings) return;
    this.checks.delete(probe);
    this.dismissed.add(probe);
    this.gates = new WeakMap();
  }
}
