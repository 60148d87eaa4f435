import type { RewriteOptions } from "../options.js";

/** One value of a probe: a C expression without side effects, which binds as tightly as a cast. */
export interface Value {
  kind: "integer" | "address" | "double" | "long double";
  text: string;
  /** The runtime will read what this address points to. */
  read?: true;
}

/** The statements that a counter and a probe become. They use the names that descriptor.ts defines. */
export interface Forms {
  /** Adds one, or else the variable `tally`, an unsigned char. */
  counter(index: number, tally?: string): string;
  probe(index: number, values: Value[]): string;
}

function portableValue({ kind, text }: Value): string {
  if (kind === "integer") return `(long long)${text}`;
  return kind === "address" ? `(unsigned long)${text}` : `(__bunny_real){(double)${text}}.bits`;
}

function portableProbe(index: number, values: Value[]): string {
  const texts = [0, 1, 2].map((position) => (position < values.length ? portableValue(values[position]) : "0"));
  const call = `__bunny_unit.probe(__bunny_unit.first+${index},${texts.join()})`;
  return `if(__builtin_expect(__bunny_gates[${index}],0))${call};`;
}

/** Relaxed atomics cost no lock, and keep ThreadSanitizer from reporting a race on every counter. */
const PORTABLE: Forms = {
  counter: (index, tally = "1") =>
    `__atomic_store_n(__bunny_counters+${index},__atomic_load_n(__bunny_counters+${index},0)+${tally},0);`,
  probe: portableProbe,
};

/**
 * To the optimiser each of these is one instruction that touches none of the program's memory and has no branch or
 * call in it, and sanitizers do not look inside. A probe's call (see runtime/unit.h) lies in a subsection, out of the
 * way but kept or discarded with its function. The labels have numbers that the program's own assembly is unlikely to
 * refer to across statements.
 */
function assembly(constraint: string): Forms {
  return {
    counter: (index, tally) =>
      tally
        ? ` __asm("addb %1,%0"::"m"(__bunny_counters[${index}]),"qi"(${tally}));`
        : ` __asm("incb %0"::"m"(__bunny_counters[${index}]));`,
    probe(index, values) {
      // Narrowing a long double takes time and may raise exceptions, so it has to wait for an open gate.
      if (values.some(({ kind }) => kind === "long double")) return portableProbe(index, values);
      const pushes = [2, 1, 0].map((position) => (position < values.length ? `push %${position + 2};` : "push $0;"));
      const operands = values.map(({ kind, text }) =>
        kind === "double" ? `,"${constraint}"((double)${text})` : `,"${constraint}e"((long)${text})`,
      );
      return (
        ` __asm __inline("cmpb $0,%0;jne 81f;82:.subsection 1;81:lea -128(%%rsp),%%rsp;${pushes.join("")}` +
        `push $${index};push %H1;call *%1;jmp 82b;.previous"` +
        `::"m"(__bunny_gates[${index}]),"m"(__bunny_unit.trampoline)${operands.join("")}` +
        `${values.some(({ read }) => read) ? ':"memory"' : ""});`
      );
    },
  };
}

export function formsFor(options: RewriteOptions): Forms {
  if (!options.assembly) return PORTABLE;
  // To gcc, "r" includes the stack pointer, which a probe moves before it pushes its values. "l" is every other register.
  return assembly(options.compiler === "gcc" ? "l" : "r");
}
