import type { Artifact } from "../artifact/artifact.js";

/**
 * A number that changes whenever the running input enters a function. It is read from the counters that the target
 * keeps anyway, so watching for a stall costs the target nothing and works however few calls are traced.
 */
export function pulseOf(artifact: Artifact, counters: Uint8Array): number {
  let pulse = 0;
  for (let counter = 0; counter < artifact.counters.length; counter++) {
    // The compiler's hooks do not say which of their counters are entries.
    if (counters[counter] !== 0 && (artifact.counters[counter]?.kind ?? "entry") === "entry")
      pulse = (Math.imul(pulse, 31) + (counter << 8) + counters[counter]) | 0;
  }
  return pulse;
}
