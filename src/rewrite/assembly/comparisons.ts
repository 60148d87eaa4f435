// Recognises the instructions that compare numbers, and says what a probe is to report of them.
import type { ProbeSite } from "../site-table.js";
import type { Value } from "./forms.js";
import type { Block } from "./graph.js";
import type { Instruction } from "./listing.js";
import { conditionOf, destinationOf, immediateOf, isCall, readsFlags, registerOf, setsFlags } from "./machine.js";

export interface Probe {
  site: Omit<ProbeSite, "function" | "file" | "line">;
  values: Value[];
}

type Operator = NonNullable<ProbeSite["operator"]>;

const OPERATORS: Partial<Record<string, Operator>> = {
  ...{ e: "==", z: "==", ne: "!=", nz: "!=", p: "==", np: "==" },
  ...{ b: "<", c: "<", l: "<", be: "<=", le: "<=", a: ">", g: ">", ae: ">=", nc: ">=", ge: ">=" },
};
const MIRRORED: Record<Operator, Operator> = { "==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const SIZES: Record<string, number> = { b: 1, w: 2, l: 4, q: 8, s: 4, d: 8 };
const LOOK_BACK = 6;

/** The instruction that last wrote a register, if it is near. */
function writerOf({ instructions }: Block, index: number, operand: string): Instruction | undefined {
  const whole = registerOf(operand)?.whole;
  const nearest = instructions
    .slice(Math.max(0, index - LOOK_BACK), index)
    .findLast((instruction) => isCall(instruction) || destinationOf(instruction)?.whole === whole);
  return whole === undefined ? undefined : nearest;
}

function constantOf(block: Block, index: number, operand: string): bigint | undefined {
  const writer = writerOf(block, index, operand);
  return (
    immediateOf(operand) ??
    (/^mov(?:abs)?[lq]$/.test(writer?.mnemonic ?? "") ? immediateOf(writer?.operands[0]) : undefined)
  );
}

/** A test for a range first takes its lower end off the value. With that put back, the input holds the operand. */
function biasOf(block: Block, index: number, operand: string): bigint {
  const { mnemonic = "", operands: [first = ""] = [] } = writerOf(block, index, operand) ?? {};
  if (/^lea[lq]$/.test(mnemonic)) return BigInt(/^-(\d+)\(%\w+\)$/.exec(first)?.[1] ?? 0);
  const amount = immediateOf(first) ?? 0n;
  const bias = /^sub[bwlq]$/.test(mnemonic) ? amount : /^add[bwlq]$/.test(mnemonic) ? -amount : 0n;
  return bias > 0n ? bias : 0n;
}

function switchOf({ taken, next }: Block, bias: bigint): string[] | undefined {
  const [table, fallback] = next?.cases ? [next, taken] : [taken, next];
  return table?.cases?.flatMap((way, at) => (way === fallback ? [] : String(bias + BigInt(at))));
}

export function comparisonAt(block: Block, index: number): Probe | undefined {
  const { mnemonic, operands } = block.instructions[index];
  const form = /^(?:(cmp|sub)([bwlq])|v?u?comis([sd]))$/.exec(mnemonic) as (string | undefined)[] | null;
  // The linker may rewrite an instruction with such a relocation, and knows only those that compilers write.
  if (!form || operands.some((operand) => /@(?!tpoff)|^%rsp$|^%xmm(?:1[6-9]|[23]\d)/.test(operand))) return undefined;
  const user = block.instructions.slice(index + 1).find((later) => readsFlags(later) || setsFlags(later));
  const condition = (user && conditionOf(user)) ?? "";
  const operator = OPERATORS[condition];
  if (!operator || (user === block.last && block.isCheck)) return undefined;

  const bytes = SIZES[form[2] ?? form[3] ?? ""];
  if (form[3] !== undefined)
    return {
      site: { kind: "compare-float", operator },
      values: operands.toReversed().map((operand) => ({ kind: "float", operand, bytes })),
    };
  const isSigned = /^[gl]/.test(condition);
  const constants = operands.map((operand) => constantOf(block, index, operand));
  const isMirrored = constants[0] === undefined && constants[1] !== undefined;
  const [right, left] = isMirrored ? operands.toReversed() : operands;
  const constant = constants[0] ?? constants[1];
  const site = { kind: "compare", operator: isMirrored ? MIRRORED[operator] : operator } as const;
  const integer = (operand: string): Value => ({ kind: "integer", operand, bytes, isSigned });
  if (constant === undefined)
    return right.startsWith("$") ? undefined : { site, values: [integer(left), integer(right)] };
  // Chance finds a zero as soon.
  if (constant === 0n && /^[=!]/.test(operator)) return undefined;

  const bias = /^[ab]/.test(condition) ? biasOf(block, index, left) : 0n;
  const value: Value = { kind: "integer", operand: left, bytes, isSigned, plus: bias > 0n ? `$${bias}` : undefined };
  const cases = user === block.last ? switchOf(block, bias) : undefined;
  if (cases) return { site: { kind: "switch", cases }, values: [value] };
  const limit = BigInt[isSigned ? "asIntN" : "asUintN"](8 * bytes, constant + bias);
  return { site: { ...site, constant: true }, values: [value, { kind: "constant", value: limit }] };
}
