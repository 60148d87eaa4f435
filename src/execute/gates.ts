import type { Artifact } from "../artifact/artifact.js";
import { PROBE_KINDS, type ProbeKind, type ProbeSite } from "../rewrite/site-table.js";
import { PROTOCOL } from "./addon.js";

export const CLOSED = 0;
export const RECORD: number = PROTOCOL.GATE_RECORD;
export const WATCH: number = PROTOCOL.GATE_WATCH;
export const WATCH_GREATEST: number = PROTOCOL.GATE_WATCH | PROTOCOL.GATE_GREATEST;

/** The gate bits that select those of a call's values for which `wanted` holds. */
export function valueBits(site: ProbeSite, wanted: (type: string, slot: number) => boolean): number {
  return (site.types ?? []).reduce(
    (bits, type, slot) => bits | (wanted(type, slot) ? PROTOCOL.GATE_VALUE << slot : 0),
    0,
  );
}

/** Which probes a batch opens, and for what. Batches are told apart by identity, so a new choice is a new object. */
export interface Gates {
  /** One gate per probe. Probes past its end go by their kind. */
  readonly byProbe: Uint8Array;
  readonly byKind?: Partial<Record<ProbeKind, number>>;
}

export const ALL_CLOSED: Gates = { byProbe: new Uint8Array(0) };

/** Records every call, with its arguments and result, and every snoop. */
export const CALL_GATES: Gates = {
  byProbe: new Uint8Array(0),
  byKind: { enter: RECORD, arguments: RECORD, return: RECORD, snoop: RECORD, resume: RECORD },
};

export function gatesFor(artifact: Artifact, choose: (site: ProbeSite, probe: number) => number): Gates {
  const byProbe = new Uint8Array(artifact.probes.length);
  artifact.probes.forEach((site, probe) => (byProbe[probe] = choose(site, probe)));
  return { byProbe };
}

export function writeGates(
  gates: Gates,
  artifact: Artifact,
  shared: { gates: Uint8Array; kindGates: Uint8Array },
): void {
  const { byProbe, byKind } = gates;
  shared.kindGates.set(PROBE_KINDS.map((kind) => byKind?.[kind] ?? CLOSED));
  shared.gates.set(byProbe);
  shared.gates.fill(CLOSED, byProbe.length, artifact.probes.length);
  if (!byKind) return;
  for (let probe = byProbe.length; probe < artifact.probes.length; probe++) {
    shared.gates[probe] = byKind[artifact.probes[probe].kind] ?? CLOSED;
  }
}
