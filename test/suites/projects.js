// npm run test:projects [-- --cc clang --cflags -O2 zlib readelf ...]
// Builds real projects with no file left to the fallback, and checks that they work.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { packagePath } from "../../dist/paths.js";
import { BUNNY_CC, bunny, mustRun } from "../support/index.js";
import { BINUTILS_PARTS, CACHE, configureBinutils, emptyFolder, PROJECTS, sourcesOf } from "./real-projects.js";

const { values: settings, positionals } = parseArgs({
  options: { cc: { type: "string", default: "gcc" }, cflags: { type: "string", default: "-O1" } },
  allowPositionals: true,
});

function runner(cwd, compiler) {
  const env = { CC: compiler, CFLAGS: settings.cflags, BUNNY_CC: settings.cc, BUNNY_STRICT: "1" };
  return (command, args) => mustRun(command, args, { cwd, env }).stdout;
}

function compareConfiguration(folder) {
  const plain = emptyFolder(`${folder}-plain`);
  configureBinutils(runner(plain, settings.cc), sourcesOf("readelf"));
  for (const part of BINUTILS_PARTS.filter((name) => name !== "zlib")) {
    const [ours, theirs] = [folder, plain].map((top) => readFileSync(join(top, part, "config.h"), "utf8"));
    assert.equal(ours, theirs, `${part}/config.h differs from a plain build's`);
  }
  return "config.h as in a plain build";
}

function fuzzReadelf(folder) {
  const seeds = emptyFolder(join(folder, "seeds"));
  mustRun(settings.cc, ["-c", "-x", "c", "-", "-o", join(seeds, "small.o")], { input: "int n = 1;" });
  const sitesAfter = (...limit) => {
    const out = emptyFolder(join(folder, "bunny-out"));
    const command = [join(folder, "binutils/readelf"), "-a", "@@"];
    const { status, output } = bunny([
      "fuzz",
      ...limit,
      "--keep-going",
      "--seeds",
      seeds,
      "--out",
      out,
      "--",
      ...command,
    ]);
    assert.ok(status === 0 || status === 1, output);
    return JSON.parse(readFileSync(join(out, "stats.json"), "utf8")).sitesCovered;
  };
  const [before, after] = [sitesAfter("--runs", "2"), sitesAfter("--time", "30s")];
  assert.ok(after > before * 1.2, `a campaign went from ${before} sites to only ${after}`);
  return `${before} sites from the seed, ${after} after 30 s`;
}

function verify(name) {
  const folder = emptyFolder(join(CACHE, "builds", name));
  // zlib goes through the toolchain file, the others through CC=bunny-cc.
  const run = runner(folder, name === "zlib" ? settings.cc : BUNNY_CC);
  const cmakeOptions = [`-DCMAKE_TOOLCHAIN_FILE=${packagePath("toolchain/bunny.cmake")}`];
  PROJECTS[name].build({ run, source: sourcesOf(name), cmakeOptions });
  PROJECTS[name].check(run);
  return name === "readelf" ? [compareConfiguration(folder), fuzzReadelf(folder)] : [];
}

for (const name of positionals.length > 0 ? positionals : Object.keys(PROJECTS)) {
  try {
    assert.ok(name in PROJECTS, `the projects are ${Object.keys(PROJECTS).join(", ")}`);
    console.log(`ok      ${name}: ${["builds and runs", ...verify(name)].join("; ")}`);
  } catch (error) {
    console.log(`FAILED  ${name}: ${error.message.slice(-4000)}`);
    process.exitCode = 1;
  }
}
