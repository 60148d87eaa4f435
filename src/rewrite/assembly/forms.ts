// The assembly that counters, probes and the unit's descriptor become. runtime/unit.h is the contract.
import { COUNTER_ALIGNMENT, encodeSiteTable, PROBE_KINDS, type SiteTable, UNIT_VERSION } from "../site-table.js";

export type Value =
  | { kind: "constant"; value: bigint }
  /** `plus` is an operand to add to it. */
  | { kind: "integer"; operand: string; bytes: number; isSigned?: boolean; plus?: string }
  | { kind: "float"; operand: string; bytes: number };

const RED_ZONE = 128;
const LOADS: Record<number, string> = { 1: "movzbl @,%eax", 2: "movzwl @,%eax", 4: "movl @,%eax", 8: "movq @,%rax" };
const CUTS: Record<number, [unsigned: string, signed: string]> = {
  1: ["movzbl %al,%eax", "movsbq %al,%rax"],
  2: ["movzwl %ax,%eax", "movswq %ax,%rax"],
  4: ["movl %eax,%eax", "cltq"],
  8: ["", ""],
};

export function counterForm(index: number, keepsFlags: boolean): string {
  const counter = `.Lbunny_counters+${index}(%rip)`;
  if (!keepsFlags) return `\tincb ${counter}\n`;
  const increment = `movzbl ${counter},%eax; leal 1(%rax),%eax; movb %al,${counter}`;
  return `\tleaq -${RED_ZONE}(%rsp),%rsp; pushq %rax; ${increment}; popq %rax; leaq ${RED_ZONE}(%rsp),%rsp\n`;
}

/** `depth` is how far the stack pointer has moved since the operand was written. */
function pushOf(value: Value, depth: number): string {
  if (value.kind === "constant") {
    const [whole, low] = [64, 32].map((bits) => BigInt.asIntN(bits, value.value));
    return whole === low ? `pushq $${low}` : `pushq $${low}; movl $${whole >> 32n},4(%rsp)`;
  }
  const at = (more: number): string =>
    value.operand.replace(/^(.*)\(%rsp/, (_, offset: string) => `${offset || "0"}+${depth + more}(%rsp`);
  if (value.kind === "float" && value.bytes === 4)
    return `leaq -24(%rsp),%rsp; movups %xmm15,(%rsp); cvtss2sd ${at(24)},%xmm15; movsd %xmm15,16(%rsp); movups (%rsp),%xmm15; leaq 16(%rsp),%rsp`;
  if (value.kind === "float")
    return value.operand.startsWith("%x") ? `pushq $0; movsd ${at(0)},(%rsp)` : `pushq ${at(0)}`;
  const { bytes, isSigned = false, plus } = value;
  if (bytes === 8 && plus === undefined) return `pushq ${at(0)}`;
  const steps = [
    LOADS[bytes].replace("@", () => at(8)),
    plus === undefined ? "" : `addq ${plus},%rax`,
    isSigned || plus !== undefined ? CUTS[bytes][Number(isSigned)] : "",
  ];
  return `pushq %rax; ${steps.filter(Boolean).join("; ")}; xchgq %rax,(%rsp)`;
}

/** The gate changes the flags, and nothing else. The stub goes out of the way, in the same section. */
export function probeForm(index: number, values: readonly Value[]): { gate: string; stub: string } {
  const pushes = [2, 1, 0].map((slot) =>
    slot < values.length ? pushOf(values[slot], RED_ZONE + 8 * (2 - slot)) : "pushq $0",
  );
  const call = `pushq $${index}; pushq .Lbunny_unit+16(%rip); call *.Lbunny_unit+8(%rip)`;
  return {
    gate: `\tcmpb $0,.Lbunny_gates+${index}(%rip); jne .Lbunny_p${index}\n.Lbunny_r${index}:\n`,
    stub: `.Lbunny_p${index}: leaq -${RED_ZONE}(%rsp),%rsp; ${pushes.join("; ")}; ${call}; jmp .Lbunny_r${index}\n`,
  };
}

function bytesForm(bytes: Uint8Array): string {
  const lines: string[] = [];
  for (let at = 0; at < bytes.length; at += 256) lines.push(`\t.byte ${bytes.subarray(at, at + 256).join()}\n`);
  return lines.join("");
}

export function descriptorForm(table: SiteTable, hash: string): string {
  const { counters, probes } = table;
  const encoded = encodeSiteTable(table);
  const hook = (name: string, array: string): string => `	.text
	.weak __bunny_${name}
.Lbunny_${name}:
	endbr64
	movq __bunny_${name}@GOTPCREL(%rip),%rax
	leaq .Lbunny_unit(%rip),%rdi
	testq %rax,%rax
	je 1f
	jmp *%rax
1:	ret
	.section .${array}.00101,"aw",@${array}
	.p2align 3
	.quad .Lbunny_${name}
`;
  return `
	.section bunny_counters,"aw",@progbits
	.balign ${COUNTER_ALIGNMENT}
.Lbunny_counters:
	.zero ${Math.max(1, Math.ceil(counters.length / COUNTER_ALIGNMENT)) * COUNTER_ALIGNMENT}
	.bss
.Lbunny_gates:
	.zero ${Math.max(1, probes.length)}
	.section .rodata
.Lbunny_kinds:
${bytesForm(Uint8Array.from(probes, ({ kind }) => PROBE_KINDS.indexOf(kind)))}.Lbunny_table:
${bytesForm(encoded)}	.data
	.hidden __start_bunny_counters
	.hidden __stop_bunny_counters
	.p2align 3
.Lbunny_unit:
	.quad 0, 0, 0, ${UNIT_VERSION}, 0x${hash}
	.quad .Lbunny_counters, ${counters.length}, __start_bunny_counters, __stop_bunny_counters
	.quad .Lbunny_gates, .Lbunny_kinds, ${probes.length}, .Lbunny_table, ${encoded.length}
${hook("register", "init_array")}${hook("unregister", "fini_array")}`;
}
