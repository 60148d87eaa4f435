import type { Directory } from "../layout/directory.js";
import type { Random } from "../random.js";
import type { Contexts } from "../tokens/contexts.js";
import type { Draft } from "./draft.js";

/** What an edit may draw on. */
export interface Materials {
  readonly random: Random;
  readonly contexts: Contexts;
  /** That of the input being edited, if it seems to have one. */
  readonly directory: Directory | undefined;
  /** Some input of the corpus. */
  donor(): Uint8Array;
  /** A whole record of some input. */
  record(): Uint8Array | undefined;
  token(): Uint8Array | undefined;
  /** A token that is listed together with the given word. */
  relativeOf(wordHash: number): Uint8Array | undefined;
}

/** Makes one edit, or declines by returning false, which saves a run. */
export type Operator = (draft: Draft, materials: Materials) => boolean;
