/** The sizes 1, 1 + step, and so on up to `most`. */
export interface Sizes {
  most: number;
  step: number;
}

export const WIDTHS = [1, 2, 4] as const;
export type Width = (typeof WIDTHS)[number];

/** What the stages are tuned by. The letters are bunny-main's flags. */
export interface StageSettings {
  /** -B */
  flipLengths: Sizes;
  /** -C */
  blockSizes: Sizes;
  /** -O */
  displacement: number;
  /** -X: these replace the built-in values of every width. */
  customValues?: readonly { width: Width; value: number }[];
  /** -8 */
  allBytes: boolean;
  /** -Y */
  randomPasses: number;
  /** -R */
  trials: number;
  /** -S */
  editsPerTrial: number;
  /** -F */
  maxLength: number;
}

export interface SearchSettings extends StageSettings {
  /** -z, the default, or -r */
  valueClasses: "none" | "coarse" | "fine";
  /** -E */
  effectorBytes: number;
  /** -N */
  pathsPerRound: number;
  /** -P */
  variationsPerRound: number;
  /** -L */
  calibrationRuns: number;
  /** -M */
  callLimit: number;
  /** -k */
  stackingOnly: boolean;
  /** -q */
  randomOrder: boolean;
  /** -n */
  finishRounds: boolean;
}
