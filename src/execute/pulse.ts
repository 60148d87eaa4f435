import type { Artifact } from "../artifact/artifact.js";
import type { CounterSite } from "../rewrite/site-table.js";

/**
 * A number that changes whenever the running input enters a function. It is read from the counters that the target
 * keeps anyway, so watching for a stall costs the target nothing and works however few calls are traced.
 */
export function pulseOf(artifact: Artifact, counters: Uint8Array): number {
  let pulse = 0;
  let first: CounterSite | undefined;
  artifact.counters.forEach((site, counter) => {
    if (site && site.function !== first?.function) first = site;
    // The compiler's hooks do not say which of their counters are entries.
    if (counters[counter] !== 0 && (!site || !first || showsEntry(site, first))) {
      pulse = (Math.imul(pulse, 31) + (counter << 8) + counters[counter]) | 0;
    }
  });
  return pulse;
}

/** A function has no entry counter when the outcomes of its first condition imply one. */
function showsEntry(site: CounterSite, firstOfFunction: CounterSite): boolean {
  if (firstOfFunction.kind === "entry") return site === firstOfFunction;
  return site.decision === firstOfFunction.decision || site.line === firstOfFunction.line;
}
