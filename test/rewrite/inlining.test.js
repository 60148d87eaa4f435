import t from "tap";
import { mustRun, run } from "../support/index.js";
import { HAS_ASSEMBLY, Workbench } from "./support.js";

t.setTimeout(120_000);
const bench = new Workbench(t);
const ON_X86 = { skip: !HAS_ASSEMBLY && "needs x86-64" };

const symbolsOf = (program) => mustRun("nm", [program]).stdout;

await t.test("a small helper is still inlined once it has probes", ON_X86, async (t) => {
  const { program } = bench.build(
    `struct reader { const unsigned char *at, *end; int escapes; };
    static int next_byte(struct reader *r) {
      if (r->at >= r->end) return -1;
      if (*r->at == 27) r->escapes++;
      return *r->at++;
    }
    int sum_of(struct reader *r) { return next_byte(r) + next_byte(r) + next_byte(r) + next_byte(r); }
    int main(void) { return 0; }`,
    { flags: ["-O2"] },
  );
  t.match(symbolsOf(program), /sum_of/);
  t.notMatch(symbolsOf(program), /next_byte/);
});

await t.test("static functions keep their meaning", async (t) => {
  const source = `static int started;
      __attribute__((constructor)) static void start(void) { started = 1; }
      __attribute__((noinline)) static int apart(int a) { return a + started; }
      static int aliased(void) { return 2; }
      int other_name(void) __attribute__((alias("aliased")));
      static __inline__ int twice(int a) { static int calls; return a * ++calls; }
      int static old_style(a) int a; { return a ? old_style(a - 1) + 1 : 0; }
      int main(void) { twice(0); return apart(1) + other_name() + twice(3) + old_style(4); }`;
  for (const flags of [["-O0", "-std=c89"], ["-O2"]]) {
    const { program } = bench.build(source, { flags });
    t.equal(run(program, []).status, 14, flags.join(" "));
    t.match(symbolsOf(program), /apart/);
  }
});

await t.test("a static function that only assembly calls is kept", ON_X86, async (t) => {
  const { program } = bench.build(`static int hidden(void) { return 7; }
    __asm__(".text; .globl shown; shown: jmp hidden");
    int shown(void);
    int main(void) { return shown(); }`);
  t.equal(run(program, []).status, 7);
});
