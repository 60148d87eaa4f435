// A routine's blocks and the ways between them.
import { type Instruction, type Listing, type Reference, type Routine, symbolsIn } from "./listing.js";
import { isBranch, isCall, isJump, isReturn, readsFlags, setsFlags, targetOf } from "./machine.js";

export interface Block {
  instructions: Instruction[];
  last: Instruction;
  /** Where its last instruction jumps to, and where it falls to. */
  taken?: Block;
  next?: Block;
  /** The entries of its jump table. */
  cases?: Block[];
  /** Where the text names each of those, if the table is a switch's. A computed goto's is the program's to see. */
  table?: Reference[];
  predecessors: Block[];
  /** A way in that is not among those. */
  door?: "entry" | "table" | "landing-pad" | "address";
  needsFlags: boolean;
  /** It is the compiler's and not the program's: a sanitizer's report, or the cleaning up after an exception. */
  isMachinery: boolean;
  /** Its branch is such a check. */
  isCheck: boolean;
}

interface Table {
  name: string;
  entries: Reference[];
}

const SWITCH_TABLE = /^\.L(?:\d+|JTI\d+_\d+)$/;
const NEVER_RETURNS =
  /^(?:abort|_?exit|_Exit|__assert_fail|_*(?:sig)?longjmp\w*|__cxa_(?:re)?throw\w*|_Unwind_Resume|__stack_chk_fail|__clang_call_terminate|_ZSt9terminatev|_ZSt\d+__throw_\w+|__asan_report_\w+(?<!noabort)|__ubsan_\w+_abort)$/;
const MACHINERY =
  /^(?:__asan_(?:report|stack_)|__ubsan_handle|__msan_warning|__stack_chk_fail|__cxa_guard_acquire|_ZSt\d+__throw_(?:length_error|bad_alloc|bad_array))/;
/** Where AddressSanitizer's shadow starts, and what it marks a finished frame with. */
const SHADOW = "2147450880";
const RETIRED_FRAME = "$1172321806";

export function calleesOf({ instructions }: Block): string[] {
  return instructions.filter(isCall).map((call) => targetOf(call) ?? "");
}

function goesOn(instruction: Instruction): boolean {
  if (isCall(instruction)) return !NEVER_RETURNS.test(targetOf(instruction) ?? "");
  return !isJump(instruction) && !isReturn(instruction) && instruction.mnemonic !== "ud2";
}

export function successorsOf({ taken, next, cases = [] }: Block): Block[] {
  return [...(taken ? [taken] : []), ...(next ? [next] : []), ...cases];
}

/** Whether the flags, as they are before this instruction of the block, may yet be read. */
export function needsFlagsAt(block: Block, index: number): boolean {
  for (let at = index; at < block.instructions.length; at++) {
    if (readsFlags(block.instructions[at])) return true;
    if (setsFlags(block.instructions[at])) return false;
  }
  return successorsOf(block).some(({ needsFlags }) => needsFlags);
}

function closureOf(starts: readonly Block[], neighboursOf: (block: Block) => readonly Block[]): Set<Block> {
  const reached = new Set(starts);
  for (const block of reached) for (const neighbour of neighboursOf(block)) reached.add(neighbour);
  return reached;
}

function markMachinery(blocks: readonly Block[]): void {
  const mentions = ({ instructions }: Block, text: string): boolean =>
    instructions.some(({ operands }) => operands.some((operand) => operand.includes(text)));
  for (const block of blocks) {
    const first = calleesOf(block).find((name) => name !== "__asan_handle_no_return");
    block.isMachinery =
      MACHINERY.test(first ?? "") || (block.instructions.length < 12 && mentions(block, RETIRED_FRAME));
  }
  for (const block of blocks) {
    const leadsThere = (way: Block): boolean =>
      way.isMachinery || (way.instructions.length < 4 && isJump(way.last) && way.taken?.isMachinery === true);
    block.isCheck = isBranch(block.last) && (block.isMachinery || successorsOf(block).some(leadsThere));
  }
  // An access of less than eight bytes is checked in two steps.
  const firstSteps = blocks.filter(
    (block) =>
      isBranch(block.last) &&
      mentions(block, SHADOW) &&
      successorsOf(block).some((way) => way.isCheck && way.instructions.length < 8 && !mentions(way, SHADOW)),
  );
  for (const block of firstSteps) block.isCheck = true;

  const catches = blocks.filter((block) => calleesOf(block).includes("__cxa_begin_catch"));
  const beforeCatches = closureOf(catches, ({ predecessors }) => predecessors);
  const doors = blocks.filter((block) => block.door && (block.door !== "landing-pad" || beforeCatches.has(block)));
  const programs = closureOf(doors, successorsOf);
  for (const block of blocks) if (!programs.has(block)) block.isMachinery = block.isCheck = true;
}

function markFlags(blocks: readonly Block[]): void {
  for (const pending = [...blocks]; pending.length > 0;) {
    const block = pending.pop();
    if (!block || block.needsFlags || !needsFlagsAt(block, 0)) continue;
    block.needsFlags = true;
    for (const predecessor of block.predecessors) pending.push(predecessor);
  }
}

/** The first is the entry. */
export function blocksOf({ instructions }: Routine, { data, landingPads }: Listing): Block[] {
  const own = new Set(instructions.flatMap(({ labels }) => labels.map(({ name }) => name)));
  const doors = new Map<string, Block["door"]>();
  const targets = new Set<string>();
  const tables = new Map<Instruction, Table>();
  const unclaimed: Table[] = [];
  for (const instruction of instructions) {
    const isDirect = (isJump(instruction) || isBranch(instruction)) && targetOf(instruction) !== undefined;
    for (const name of instruction.operands.flatMap((operand) => (operand.includes(".L") ? symbolsIn(operand) : []))) {
      const entries = data.get(name)?.references.filter((entry) => own.has(entry.name)) ?? [];
      if (isDirect) targets.add(name);
      else if (own.has(name)) doors.set(name, "address");
      else if (entries.length > 0) unclaimed.push({ name, entries });
      for (const entry of entries) doors.set(entry.name, "table");
    }
    const table = isJump(instruction) && !isDirect && unclaimed.pop();
    if (table) tables.set(instruction, table);
  }
  for (const name of own) if (landingPads.has(name)) doors.set(name, "landing-pad");

  const blocks: Block[] = [];
  const byLabel = new Map<string, Block>();
  for (const instruction of instructions) {
    const before = blocks.at(-1);
    const names = instruction.labels.map(({ name }) => name).filter((name) => targets.has(name) || doors.has(name));
    const isFallenInto = before !== undefined && goesOn(before.last) && !instruction.startsPart;
    if (isFallenInto && names.length === 0 && !isBranch(before.last)) {
      before.instructions.push((before.last = instruction));
      continue;
    }
    const door = before ? names.map((name) => doors.get(name)).find(Boolean) : "entry";
    const block: Block = {
      ...{ instructions: [instruction], last: instruction, predecessors: [], door },
      ...{ needsFlags: false, isMachinery: false, isCheck: false },
    };
    if (isFallenInto && !(door === "landing-pad" && isCall(before.last))) before.next = block;
    for (const name of names) byLabel.set(name, block);
    blocks.push(block);
  }
  for (const block of blocks) {
    if (isJump(block.last) || isBranch(block.last)) block.taken = byLabel.get(targetOf(block.last) ?? "");
    const table = tables.get(block.last);
    block.cases = table?.entries.flatMap(({ name }) => byLabel.get(name) ?? []);
    if (table && SWITCH_TABLE.test(table.name) && table.entries.length === block.cases?.length)
      block.table = table.entries;
    for (const successor of successorsOf(block)) successor.predecessors.push(block);
  }
  // A computed goto's labels may be named only by data, as may those of a table that was not recognised.
  for (const block of blocks) if (!block.door && block.predecessors.length === 0) block.door = "address";
  markFlags(blocks);
  markMachinery(blocks);
  return blocks;
}
