// Random programs from csmith must print the same checksum when instrumented. They take the builds in turn.
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import which from "which";
import { UsageError } from "../../dist/errors.js";
import { mustRun } from "../support/index.js";
import { Builder, CACHE, main, need } from "./self-checking.js";

const HEADERS = "/usr/include/csmith";
/** Small enough to compile in about a second. */
const SHAPE = ["--max-funcs", "4", "--max-block-depth", "4", "--max-array-dim", "2", "--max-expr-complexity", "7"];
/** Some of csmith's programs never end. */
const SECONDS = 1;

function generate(seed, folder) {
  const path = join(CACHE, "csmith", `csmith-${seed}.c`);
  if (!existsSync(path)) {
    mkdirSync(join(CACHE, "csmith"), { recursive: true });
    mustRun("csmith", ["--seed", `${seed}`, ...SHAPE, "--output", `${path}.${process.pid}`], { cwd: folder });
    renameSync(`${path}.${process.pid}`, path);
  }
  return { path, flags: [`-I${HEADERS}`] };
}

main(({ builds, sample = 500, seed, names }, folder) => {
  need(which.sync("csmith", { nothrow: true }) && existsSync(HEADERS), "csmith and libcsmith-dev");
  if (names.length > 0)
    throw new UsageError("csmith's programs have no names.", { remedy: "Use --seed N --sample 1." });
  const builders = builds.map((build) => new Builder(build, folder));
  const reference = new Builder({ compiler: builds[0].compiler, level: "-O0" }, folder);
  const shares = builders.map(() => []);
  for (let next = seed, count = 0; count < sample; next++) {
    const program = generate(next, folder);
    if (!reference.plain(program, SECONDS).failure) shares[count++ % shares.length].push(program);
  }

  let failures = 0;
  for (const [index, builder] of builders.entries()) {
    let passed = 0;
    for (const { program, outputs, failure, fallback } of builder.instrumented(shares[index])) {
      // Should the compiler itself get a program wrong at this level, its plain build is the one to match.
      const matches = (plain) => outputs?.every((output) => output === plain.plain(program, SECONDS).stdout);
      if (matches(reference) || matches(builder)) passed++;
      else
        console.log(
          `${builder.name}: ${basename(program.path)} FAILS: ${failure ?? fallback ?? JSON.stringify(outputs)}`,
        );
    }
    console.log(`${builder.name}: ${passed} of ${shares[index].length} print the plain build's checksum`);
    failures += shares[index].length - passed;
  }
  return failures === 0;
});
