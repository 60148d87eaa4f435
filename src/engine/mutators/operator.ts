import type { Random } from "../random.js";
import type { Draft } from "./draft.js";

/** What an edit may draw on. */
export interface Materials {
  readonly random: Random;
  /** Some input of the corpus. */
  donor(): Uint8Array;
  token(): Uint8Array | undefined;
}

/** Makes one edit, or declines by returning false, which saves a run. */
export type Operator = (draft: Draft, materials: Materials) => boolean;
