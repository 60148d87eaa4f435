// A routine's arguments and result. Its name tells the parameters of a C++ function, and its code hints at the rest.
import type { ValueType } from "../site-table.js";
import type { Value } from "./forms.js";
import type { Block } from "./graph.js";
import type { Routine } from "./listing.js";
import { ARGUMENT_REGISTERS, destinationOf, isCall, isReturn, partOf, registerOf } from "./machine.js";

export interface Typed {
  type: ValueType;
  value: Value;
}

const INTEGERS: [RegExp, number][] = [
  [/^(?:bool|(?:(?:un)?signed )?char|char8_t)$/, 1],
  [/^(?:(?:unsigned )?short|char16_t)$/, 2],
  [/^(?:(?:unsigned )?int|wchar_t|char32_t)$/, 4],
  [/^(?:unsigned )?long(?: long)?$/, 8],
];
const PROLOGUE = 48;

function inRegister(whole: string, type: ValueType, bytes: number): Typed {
  return { type, value: { kind: "integer", operand: partOf(whole, bytes), bytes, isSigned: type === "signed" } };
}

/** For each argument's register up to the last that the routine reads, how many bytes of it. */
function widthsRead({ instructions }: Routine): number[] {
  const widths: (number | undefined)[] = [];
  const written = new Set<string>();
  for (const instruction of instructions.slice(0, PROLOGUE)) {
    if (isCall(instruction) || isReturn(instruction)) break;
    const { mnemonic, operands } = instruction;
    const destination = destinationOf(instruction);
    const isReplaced = destination && /^(?:mov|lea|pop|set|cvt)/.test(mnemonic);
    const isCleared = mnemonic.startsWith("xor") && operands[0] === operands[1];
    const sources = isCleared || mnemonic.startsWith("push") ? [] : isReplaced ? operands.slice(0, -1) : operands;
    for (const name of sources.join().match(/%\w+/g) ?? []) {
      const { whole = "", bytes = 8 } = registerOf(name) ?? {};
      const at = ARGUMENT_REGISTERS.indexOf(whole);
      if (at >= 0 && !written.has(whole)) widths[at] ??= mnemonic === "leal" ? 4 : bytes;
    }
    if (destination) written.add(destination.whole);
  }
  return Array.from(widths, (bytes) => bytes ?? 8);
}

function parametersOf(signature: string): string[] {
  let text = signature;
  for (let before; before !== text;) text = (before = text).replaceAll(/<[^<>]*>/g, "");
  const list = /\(([^()]*)\)[^()]*$/.exec(text)?.[1] ?? "";
  return list === "" ? [] : list.split(", ");
}

export function argumentsOf(routine: Routine, signature: string): Typed[] {
  const widths = widthsRead(routine);
  // A clone's parameters are no longer those in its name.
  if (!/^_Z[^.]*$/.test(routine.symbol))
    return widths.map((bytes, at) => inRegister(ARGUMENT_REGISTERS[at], bytes === 8 ? "pointer" : "signed", bytes));

  const parameters = parametersOf(signature);
  const isFloat = (name: string): boolean => name === "float" || name === "double";
  const inRegisters = parameters.filter((name) => !isFloat(name)).length;
  // `this`, and the address for a large result, come first and are not in the name.
  const isMember = /^_ZN[KV]|[CD][012]E/.test(routine.symbol);
  let next = Math.min(Math.max(widths.length - inRegisters, Number(isMember)), 2);
  let nextFloat = 0;
  const known: Typed[] = [];
  for (const name of parameters) {
    if (isFloat(name) && nextFloat < 8) {
      known.push({
        type: "float",
        value: { kind: "float", operand: `%xmm${nextFloat++}`, bytes: name === "float" ? 4 : 8 },
      });
      continue;
    }
    const isAddress = /[*&]$/.test(name);
    // An enumeration is read as a small integer. How many registers a class takes is anyone's guess.
    const bytes = isAddress
      ? 8
      : (INTEGERS.find(([names]) => names.test(name))?.[1] ?? (widths[next] < 8 ? widths[next] : 0));
    if (bytes === 0 || next >= ARGUMENT_REGISTERS.length) break;
    const integer = /^(?:unsigned|bool)/.test(name) ? "unsigned" : "signed";
    const address = /^(?:unsigned )?char(?: const)?\*$/.test(name) ? "text" : "pointer";
    known.push(inRegister(ARGUMENT_REGISTERS[next++], isAddress ? address : integer, bytes));
  }
  return known;
}

/** A value that is put in the result's register, and never used, must be the result. */
export function resultOf(blocks: readonly Block[]): Typed | undefined {
  const widths: number[] = [];
  const reached = new Set(blocks.filter(({ last }) => isReturn(last)));
  for (const block of reached) {
    const latest = block.instructions.findLast(
      (instruction) =>
        isCall(instruction) || instruction.mnemonic === "nop" || /%[re]?a[xl]\b/.test(instruction.operands.join()),
    );
    if (!latest) for (const predecessor of block.predecessors) reached.add(predecessor);
    if (!latest || isCall(latest)) continue;
    const destination = destinationOf(latest);
    if (destination?.whole === "%rax" && !/%fs:/.test(latest.operands[0]) && !latest.mnemonic.startsWith("pop"))
      widths.push(destination.bytes);
  }
  const bytes = Math.min(...widths);
  return widths.length === 0 ? undefined : inRegister("%rax", bytes < 4 ? "unsigned" : "signed", bytes);
}
