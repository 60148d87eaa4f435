// Every program of gcc's c-torture/execute suite, or with --cxx each run test of g++.dg/torture, that passes when built
// plainly must pass when instrumented.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import { UsageError } from "../../dist/errors.js";
import { mustRun } from "../support/index.js";
import { Builder, CACHE, main, need } from "./self-checking.js";

const ARCHIVES = "/usr/src/gcc-12";
const FALLBACKS_ALLOWED = 5;

function unpackedSuite(cxx) {
  const folder = join(CACHE, cxx ? "torture-cxx" : "torture");
  if (existsSync(folder)) return folder;
  const archive = existsSync(ARCHIVES) && readdirSync(ARCHIVES).find((name) => /^gcc-.*\.tar/.test(name));
  need(archive, "gcc-12-source");
  mkdirSync(CACHE, { recursive: true });
  const partial = mkdtempSync(`${folder}-`);
  mustRun("tar", [
    "xf",
    join(ARCHIVES, archive),
    "-C",
    partial,
    "--strip-components=5",
    "--wildcards",
    cxx ? "*/g++.dg/torture" : "*/gcc.c-torture/execute",
  ]);
  renameSync(partial, folder);
  return folder;
}

/** The flags that a program's dg-options ask for on this machine. */
function flagsOf(path) {
  const machine = process.arch === "x64" ? "x86_64" : "aarch64";
  const directives = readFileSync(path, "latin1").matchAll(/dg-(?:additional-)?options[\s{]+"([^"]*)"(.*)/g);
  return [...directives].flatMap(([, flags, rest]) => {
    const applies = !rest.includes("target") || /fpic/.test(rest) || (rest.includes(machine) && !rest.includes("ia32"));
    return applies ? flags.split(/\s+/).filter(Boolean) : [];
  });
}

function choosePrograms({ sample, seed, names, cxx }) {
  const folder = unpackedSuite(cxx);
  const isRunTest = (name) => name.endsWith(".C") && /dg-do +run/.test(readFileSync(join(folder, name), "latin1"));
  const all = readdirSync(folder).filter((name) => (cxx ? isRunTest(name) : name.endsWith(".c")));
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new UsageError(`The suite has no ${unknown}.`, { remedy: `Name a file in ${folder}.` });
  const rank = (name) => createHash("sha1").update(`${seed} ${name}`).digest("hex");
  const chosen = names.length > 0 ? names : all.toSorted((a, b) => rank(a).localeCompare(rank(b))).slice(0, sample);
  return chosen.toSorted().map((name) => ({ path: join(folder, name), flags: flagsOf(join(folder, name)) }));
}

main((options, folder) => {
  const programs = choosePrograms(options);
  const fallbacks = new Map(options.builds.map(({ compiler }) => [compiler, new Set()]));
  let failures = 0;
  for (const build of options.builds) {
    const builder = new Builder(build, folder);
    const counts = { passed: 0, failed: 0, "need the fallback": 0, "fail when built plainly too": 0 };
    for (const { program, failure, fallback } of builder.instrumented(programs)) {
      // The plain build only has to be consulted about a program that went wrong.
      if (!failure && !fallback) counts.passed++;
      else if (builder.plain(program, 20).failure) counts["fail when built plainly too"]++;
      else {
        console.log(
          `${builder.name}: ${basename(program.path)} ${fallback ? "falls back" : "FAILS"}: ${fallback ?? failure}`,
        );
        counts[fallback ? "need the fallback" : "failed"]++;
        if (fallback) fallbacks.get(build.compiler).add(program);
      }
    }
    const summary = Object.entries(counts).map(([verdict, count]) => `${count} ${verdict}`);
    console.log(`${builder.name}: ${summary.join(", ")}`);
    failures += counts.failed;
  }
  return failures === 0 && [...fallbacks.values()].every(({ size }) => size <= FALLBACKS_ALLOWED);
});
