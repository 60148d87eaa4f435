// Builds each release from this repository's history, and gives today's Bunny what that build makes.
import { join } from "node:path";
import t from "tap";
import { checkStored } from "../release/checks.js";
import { buildRelease, recordStored, RELEASES } from "../release/recording.js";
import { BUNNY_CC, bunny, mustRun, scratch } from "../support/index.js";

t.setTimeout(0);
for (const release of RELEASES) {
  await t.test(release, { timeout: 900_000 }, async (t) => {
    const [root, cwd] = [buildRelease(t, release), scratch(t)];
    const stored = await recordStored(t, root, cwd);
    await checkStored(t, stored, { program: join(cwd, "target"), bundle: join(cwd, "target.tar.gz") });

    for (const language of ["c", "c++"]) {
      await t.test(`an object that it compiled as ${language} links with today's runtime`, async (t) => {
        const source = language === "c" ? '#include "target.c"' : 'extern "C" {\n#include "target.c"\n}';
        const compile = ["-g", "-x", language, "-c", "-", "-o", "old.o"];
        mustRun(join(root, "toolchain/bunny-cc"), compile, { cwd, input: source });
        mustRun(BUNNY_CC, ["-fsanitize=fuzzer", "old.o", "-o", "relinked"], { cwd });
        const flags = ["--runs", "1000", "--seeds", "seeds", "--out", scratch(t)];
        t.match(bunny(["fuzz", ...flags, "--", "./relinked"], { cwd }), { status: 1, stdout: /Found: / });
      });
    }

    await t.test("a program with its own main that it built is fuzzed", async (t) => {
      const input = "int getchar(void); int main(void) { if (getchar() == '!') __builtin_trap(); }";
      mustRun(join(root, "toolchain/bunny-cc"), ["-g", "-x", "c", "-", "-o", "tool"], { cwd, input });
      const { status, output } = bunny(["fuzz", "--seed", "1", "--runs", "100000", "--", "./tool"], { cwd });
      t.match({ status, output }, { status: 1, output: /Found: illegal-instruction in main/ });
      t.notMatch(output, /Warning/);
    });
  });
}
