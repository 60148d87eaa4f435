/** The parts of the search that can be left out, so that a benchmark can show what each is worth. */
export const TECHNIQUES = [
  "substitution",
  "colourisation",
  "deduction",
  "spelling",
  "checksums",
  "values",
  "climbing",
  "recombination",
  "limits",
  "repetition",
  "sizes",
  "relatives",
  "effectors",
  "source-tokens",
  "overhearing",
  "sifting",
  "text-edits",
  "records",
  "decodings",
  "trimming",
  "rarity",
  "learnt-weights",
  "canary",
  "lazy-scan",
] as const;

export type Technique = (typeof TECHNIQUES)[number];

export type Uses = (technique: Technique) => boolean;
