// Puts gated probes before comparisons, calls and returns.
import { type Body, isUsers } from "./body.js";
import { comparisonAt, type Probe } from "./comparisons.js";
import { type Block, calleesOf, needsFlagsAt, successorsOf } from "./graph.js";
import { libraryCall, sizeCall } from "./library-calls.js";
import type { Instruction } from "./listing.js";
import { isCall, isJump, isReturn, targetOf } from "./machine.js";
import { argumentsOf, resultOf, type Typed } from "./signature.js";
import type { Unit } from "./unit.js";

/** runtime/include/bunny.h makes BunnySnoop this, with the value in the register. */
const SNOOP = /^nopl\s+1112755792\((%\w+)\)/;

function probeOf(kind: Probe["site"]["kind"], typed: readonly Typed[]): Probe {
  return { site: { kind, types: typed.map(({ type }) => type) }, values: typed.map(({ value }) => value) };
}

function snoopsIn({ mnemonic, operands }: Instruction): string[] {
  return mnemonic === "asm" ? operands.flatMap((line) => SNOOP.exec(line)?.[1] ?? []) : [];
}

function callProbe(instruction: Instruction): Probe | undefined {
  const [symbol, [operand]] = [targetOf(instruction), instruction.operands];
  if (symbol !== undefined) return libraryCall(symbol) ?? sizeCall(symbol);
  // The linker rewrites the calls that find a thread's variables.
  return operand.includes("@")
    ? undefined
    : probeOf("resume", [{ type: "unsigned", value: { kind: "integer", operand: operand.slice(1), bytes: 8 } }]);
}

function leadsToComparison(block: Block, steps = 2): boolean {
  return successorsOf(block).some(
    (way) => calleesOf(way).some((name) => libraryCall(name)) || (steps > 1 && leadsToComparison(way, steps - 1)),
  );
}

/** Most of what the standard library compares is its own pointers and sizes. Those of two strings matter. */
function isTelling({ site, values: [left] }: Probe, instruction: Instruction, block: Block): boolean {
  const isWide = site.kind === "compare" && left.kind === "integer" && left.bytes === 8;
  return !isWide || site.constant === true || isUsers(instruction.place) || leadsToComparison(block);
}

export function placeProbes(unit: Unit, body: Body, signature: string): void {
  const { blocks, routine } = body;
  const isTraced = isUsers(body.place) && body.isWanted(body.place);
  const hasComputedGoto = blocks.some(({ door }) => door === "address" || door === "table");
  const result = isTraced ? resultOf(blocks) : undefined;
  if (isTraced) {
    const where = { at: body.startOf(blocks[0]), section: blocks[0].instructions[0].section, place: body.place };
    const typed = argumentsOf(routine, signature);
    const probes = [
      probeOf("enter", typed.slice(0, 3)),
      ...(typed.length > 3 ? [probeOf("arguments", typed.slice(3, 6))] : []),
    ];
    for (const { site, values } of probes) unit.probe(where, site, values);
  }

  const probesAt = (block: Block, index: number): (Probe | false | undefined)[] => {
    const instruction = block.instructions[index];
    if (isReturn(instruction)) return [isTraced && probeOf("return", result ? [result] : [])];
    if (block.isMachinery || !body.placeOf(instruction)) return [];
    if (isCall(instruction)) return [callProbe(instruction)];
    if (isJump(instruction)) {
      const isTailCall = !block.taken && (targetOf(instruction) !== undefined || !hasComputedGoto);
      return isTailCall ? [callProbe(instruction), isTraced && probeOf("return", [])] : [];
    }
    const comparison = comparisonAt(block, index);
    return [comparison && (body.comparesText || isTelling(comparison, instruction, block)) && comparison];
  };
  for (const block of blocks) {
    block.instructions.forEach((instruction, index) => {
      const place = body.placeOf(instruction) ?? body.place;
      // A line of its own may hold a prefix of this instruction.
      if (
        !place ||
        (index > 0 && /^(?:prefix|lock|rep\w*|notrack|data16|rex64)$/.test(block.instructions[index - 1].mnemonic))
      )
        return;
      const snoops = snoopsIn(instruction).map((operand) =>
        probeOf("snoop", [{ type: "signed", value: { kind: "integer", operand, bytes: 8 } }]),
      );
      for (const probe of [...snoops, ...probesAt(block, index)]) {
        if (!probe || needsFlagsAt(block, index)) continue;
        if (probe.site.kind === "resume" && !isTraced) continue;
        unit.probe({ at: instruction.start, section: instruction.section, place }, probe.site, probe.values);
      }
    });
  }
}
