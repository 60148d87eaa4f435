/** Finds one side of a comparison in the input, and proposes the other in its place. */
import { type Comparison, isEquality } from "./comparison.js";

/** `removed` bytes at `at` become `inserted`, which has one character per byte. */
export interface Patch {
  at: number;
  removed: number;
  inserted: string;
}

/** What to look for in the input, and what it might become. */
export interface Substitution {
  seen: string;
  wanted: string[];
  /** The replacement is written over what follows too, so that later bytes stay where they are. */
  overwrites: boolean;
}

const WIDTHS = [8, 4, 3, 2, 1];
const MOST_LOOKS = 4096;
const SHORTEST_PREFIX = 4;

export function fits(value: bigint, width: number): boolean {
  return value === BigInt.asUintN(8 * width, value) || BigInt.asIntN(64, value) === BigInt.asIntN(8 * width, value);
}

export function encode(value: bigint, width: number, bigEndian: boolean): string {
  const low = Number(BigInt.asUintN(32, value));
  const high = width > 4 ? Number(BigInt.asUintN(32, value >> 32n)) : 0;
  let text = "";
  for (let index = 0; index < width; index++) {
    const byte = String.fromCharCode(((index < 4 ? low : high) >>> (8 * index)) & 0xff);
    text = bigEndian ? byte + text : text + byte;
  }
  return text;
}

/** Seven bits to a byte, whose top bit says that another follows. */
function sevenBitGroups(value: bigint, bigEndian: boolean): string {
  const groups: number[] = [];
  for (let rest = value; groups.length === 0 || rest > 0n; rest >>= 7n) groups.push(Number(rest & 0x7fn));
  if (bigEndian) groups.reverse();
  return String.fromCharCode(...groups.map((group, index) => group | (index < groups.length - 1 ? 0x80 : 0)));
}

const VARIABLE_LENGTHS = [
  (value: bigint): string => sevenBitGroups(value, false),
  (value: bigint): string => sevenBitGroups(value, true),
  // With its sign in the lowest bit.
  (value: bigint): string =>
    sevenBitGroups(BigInt.asUintN(64, (value << 1n) ^ (BigInt.asIntN(64, value) >> 63n)), false),
];

/** Every way to write the number is listed, in a fixed order, so that the lists of two runs can be laid side by side. */
function ofIntegers(seen: bigint, wanted: readonly bigint[]): Substitution[] {
  const substitutions: Substitution[] = [];
  for (const width of WIDTHS) {
    const fitting = fits(seen, width) ? wanted.filter((value) => fits(value, width)) : [];
    for (const bigEndian of width > 1 ? [false, true] : [false]) {
      const bytes = fitting.length > 0 ? encode(seen, width, bigEndian) : "";
      substitutions.push({
        seen: bytes,
        wanted: fitting.map((value) => encode(value, width, bigEndian)),
        overwrites: true,
      });
    }
  }
  const isLong = [seen, ...wanted].some((value) => value >= 0x80n) && wanted.length === 1;
  for (const spell of VARIABLE_LENGTHS)
    substitutions.push({ seen: isLong ? spell(seen) : "", wanted: isLong ? wanted.map(spell) : [], overwrites: false });
  const decimal = (value: bigint): string => BigInt.asIntN(64, value).toString();
  substitutions.push({ seen: decimal(seen), wanted: wanted.map(decimal), overwrites: false });
  const hex = (value: bigint): string => BigInt.asUintN(64, value).toString(16);
  for (const spell of [hex, (value: bigint): string => hex(value).toUpperCase()]) {
    substitutions.push({ seen: seen > 0xfn ? spell(seen) : "", wanted: wanted.map(spell), overwrites: false });
  }
  return substitutions;
}

const scratch = new DataView(new ArrayBuffer(8));

function floatOf(bits: bigint): number {
  scratch.setBigUint64(0, BigInt.asUintN(64, bits));
  return scratch.getFloat64(0);
}

function singleBits(bits: bigint): bigint {
  scratch.setFloat32(0, floatOf(bits));
  return BigInt(scratch.getUint32(0));
}

/** In a float's bits, the neighbouring integers are the neighbouring floats. */
function around(value: bigint): bigint[] {
  return [value, value + 1n, value - 1n];
}

function ofFloats(seen: bigint, wanted: bigint): Substitution[] {
  const binary = (width: number, from: bigint, to: bigint): Substitution[] =>
    [false, true].map((bigEndian) => ({
      seen: encode(from, width, bigEndian),
      wanted: around(to).map((value) => encode(value, width, bigEndian)),
      overwrites: true,
    }));
  const text = {
    seen: String(floatOf(seen)),
    wanted: around(wanted).map((bits) => String(floatOf(bits))),
    overwrites: false,
  };
  return [...binary(8, seen, wanted), ...binary(4, singleBits(seen), singleBits(wanted)), text];
}

function ofText(seen: string, wanted: string, isString: boolean): Substitution[] {
  if (wanted === "" || seen === wanted) return [];
  return [
    { seen, wanted: [wanted], overwrites: false },
    // The program may have compared a copy that was cut short, or that goes on past the input.
    {
      seen: seen.slice(0, Math.max(SHORTEST_PREFIX, wanted.length)),
      wanted: isString ? [wanted, `${wanted}\0`] : [wanted],
      overwrites: true,
    },
    { seen: seen.slice(0, 1), wanted: [wanted], overwrites: true },
  ];
}

/** For a wide number that was read most significant byte first. */
function ofReversed(seen: string, wanted: string): Substitution {
  const reversed = (text: string): string => text.split("").reverse().join("");
  return {
    seen: seen.length >= 8 && seen !== wanted ? reversed(seen) : "",
    wanted: [reversed(wanted)],
    overwrites: true,
  };
}

/** The values that would send a comparison of numbers the other way, were they on its left. */
export function wantedOnLeft({ site, left, right }: Comparison): bigint[] {
  if (site.kind === "switch")
    return (site.cases ?? []).map((label) => BigInt.asUintN(64, BigInt(label))).filter((label) => label !== left);
  return (isEquality(site) && site.operator ? [right] : around(right))
    .filter((value) => value !== left)
    .map((value) => BigInt.asUintN(64, value));
}

function mirrored(comparison: Comparison): Comparison {
  return { ...comparison, left: comparison.right, right: comparison.left };
}

export function substitutionsFor(comparison: Comparison): Substitution[] {
  const { site, left, right, leftText, rightText } = comparison;
  switch (site.kind) {
    case "switch":
      return ofIntegers(left, wantedOnLeft(comparison));
    case "compare":
      return [
        ...ofIntegers(left, wantedOnLeft(comparison)),
        ...(site.constant ? [] : ofIntegers(right, wantedOnLeft(mirrored(comparison)))),
      ];
    case "compare-float":
      return [...ofFloats(left, right), ...(site.constant ? [] : ofFloats(right, left))];
    case "compare-bytes":
    case "compare-strings":
      return [
        ...ofText(leftText, rightText, site.kind === "compare-strings"),
        ...ofText(rightText, leftText, site.kind === "compare-strings"),
        ...(site.kind === "compare-bytes" ? [ofReversed(leftText, rightText), ofReversed(rightText, leftText)] : []),
      ];
    case "search":
      return ofText(leftText, rightText, false);
    default:
      return [];
  }
}

/** Text that was parsed as a number, to be replaced by a number that a later comparison wants, however it reads now. */
export function substitutionsForParse(parse: Comparison, later: Comparison): Substitution[] {
  const base = parse.right >= 2n && parse.right <= 36n ? Number(parse.right) : 10;
  const numbers =
    later.site.kind === "compare-float"
      ? around(later.right).map((bits) => String(floatOf(bits)))
      : wantedOnLeft(later).map((value) => BigInt.asIntN(64, value).toString(base));
  // Up to the end of the field, which the program may have cut off in its own copy.
  const seen = parse.leftText;
  return [
    { seen, wanted: numbers.map((number) => `${number} `), overwrites: true },
    { seen: /^\s*[-+]?[\w.]+/.exec(seen)?.[0] ?? "", wanted: numbers, overwrites: false },
  ];
}

/** The same substitution, as it appeared in a run of a look-alike input whose free bytes are different. */
export interface Witness {
  input: string;
  seen: string;
}

/** Where the substitution applies. A witness rules out the places where the bytes match only by chance. */
export function placesOf({ seen, wanted }: Substitution, input: string, witness?: Witness): number[] {
  const places: number[] = [];
  if (seen === "" || wanted.length === 0) return places;
  // The witness's bytes are the more varied, so a search of them meets fewer places by chance.
  const sought = witness?.seen ? witness : { input, seen };
  for (let at = -1, looks = 0; (at = sought.input.indexOf(sought.seen, at + 1)) >= 0 && looks++ < MOST_LOOKS;) {
    if (input.startsWith(seen, at)) places.push(at);
  }
  return places;
}

export function applyPatch(input: string, { at, removed, inserted }: Patch): string {
  return input.slice(0, at) + inserted + input.slice(at + removed);
}
