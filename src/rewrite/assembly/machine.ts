// What the rewriter knows of x86-64. It errs towards flags being needed, which costs only speed.
import type { Instruction } from "./listing.js";

const OPPOSITES = new Map(
  ["e ne", "z nz", "a be", "b ae", "g le", "l ge", "s ns", "p np", "o no", "c nc", "pe po"].flatMap((pair) => {
    const [one, other] = pair.split(" ");
    return [
      [one, other],
      [other, one],
    ] as const;
  }),
);
const SYNONYMS = new Map(
  Object.entries({ na: "be", nb: "ae", ng: "le", nl: "ge", nae: "b", nbe: "a", nge: "l", nle: "g" }),
);

const READS_FLAGS = /^(?:j(?!mp)|set|f?cmov|adc|adox|sbb|rc[lr]|pushf|lahf|cmc|loop|into)/;
const SETS_FLAGS =
  /^(?:(?:cmp|test|add|sub|and|or|xor|neg|i?mul|i?div|call|ret|popcnt|[lt]zcnt|bs[fr]|cmpxchg|xadd)[bwlq]?|v?u?comis[sd]|v?ptest|fu?comip?|asm)$/;

export function readsFlags({ mnemonic }: Instruction): boolean {
  return READS_FLAGS.test(mnemonic);
}

/** Or leaves them undefined. Both compilers take any inline assembly to do so. */
export function setsFlags({ mnemonic }: Instruction): boolean {
  return SETS_FLAGS.test(mnemonic);
}

/** Of a conditional jump, move or set. */
export function conditionOf({ mnemonic }: Instruction): string | undefined {
  const written = /^(?:j|set|cmov)(\w+)$/.exec(mnemonic)?.[1] ?? "";
  const candidates = mnemonic.startsWith("cmov") ? [written, written.slice(0, -1)] : [written];
  return candidates.map((name) => SYNONYMS.get(name) ?? name).find((name) => OPPOSITES.has(name));
}

export function opposite(condition: string): string {
  return OPPOSITES.get(condition) ?? "";
}

export function isJump({ mnemonic }: Instruction): boolean {
  return mnemonic === "jmp" || mnemonic === "jmpq";
}

export function isBranch(instruction: Instruction): boolean {
  return instruction.mnemonic.startsWith("j") && !isJump(instruction);
}

export function isCall({ mnemonic }: Instruction): boolean {
  return mnemonic === "call" || mnemonic === "callq";
}

export function isReturn({ mnemonic }: Instruction): boolean {
  return mnemonic === "ret" || mnemonic === "retq";
}

/** Where a call or a jump goes, if the text says. */
export function targetOf({ operands: [operand = ""] }: Instruction): string | undefined {
  return /^(?:\*(?=.*@GOTPCREL))?([^*@]+)/.exec(operand)?.[1];
}

export interface Register {
  /** Its name at full width. */
  whole: string;
  bytes: number;
}

const REGISTERS = new Map<string, Register>(
  [
    ...["a", "b", "c", "d"].map((x) => [`r${x}x`, `e${x}x`, `${x}x`, `${x}l`, `${x}h`]),
    ...["si", "di", "bp", "sp"].map((x) => [`r${x}`, `e${x}`, x, `${x}l`]),
    ...[8, 9, 10, 11, 12, 13, 14, 15].map((n) => [`r${n}`, `r${n}d`, `r${n}w`, `r${n}b`]),
  ].flatMap((names) => names.map((name, at) => [`%${name}`, { whole: `%${names[0]}`, bytes: 8 >> at || 1 }] as const)),
);

export const ARGUMENT_REGISTERS: readonly string[] = ["%rdi", "%rsi", "%rdx", "%rcx", "%r8", "%r9"];

export function registerOf(operand: string | undefined): Register | undefined {
  return REGISTERS.get(operand ?? "");
}

export function partOf(whole: string, bytes: number): string {
  return [...REGISTERS].find(([, register]) => register.whole === whole && register.bytes === bytes)?.[0] ?? whole;
}

/** The register that it changes by name. */
export function destinationOf({ mnemonic, operands }: Instruction): Register | undefined {
  return /^(?:cmp|test|push|call|j|bt[wlq]?$|asm)/.test(mnemonic) ? undefined : registerOf(operands.at(-1));
}

export function immediateOf(operand: string | undefined): bigint | undefined {
  return /^\$-?\d+$/.test(operand ?? "") ? BigInt(operand?.slice(1) ?? 0) : undefined;
}
