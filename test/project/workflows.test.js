import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { validateWorkflow } from "@action-validator/core";
import t from "tap";
import { parse } from "yaml";
import { packagePath } from "../../dist/paths.js";
import { commitAll, git } from "../support/git.js";
import { bunny, needs, run, scratch, stretched } from "../support/index.js";

const HARNESS = `#include <stdlib.h>
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
  if (size > 2 && data[0] == 'a') return data[1] == 'b';
  return 0;
}
`;
const FILES = {
  "lib rary/CMakeLists.txt":
    "cmake_minimum_required(VERSION 3.16)\nproject(p C)\nset(BUNNY_SANITIZE none)\nbunny_add_fuzz_target(parse SOURCES parse.c)\n",
  "lib rary/parse.c": HARNESS,
  ".gitignore": "node_modules\n",
};
const FILE_OF = { github: ".github/workflows/bunny.yml", gitlab: ".gitlab-ci.yml" };

/** The shell steps of a pull request's run, each with its variables and whether it follows a failure. */
const STEPS_OF = {
  github: ({ jobs }) =>
    jobs.fuzz.steps
      .filter((step) => step.run)
      .map((step) => ({ script: step.run, variables: Object.keys(step.env ?? {}), isAlways: "if" in step })),
  gitlab: ({ "bunny-fuzz": job }) => [
    { script: [...job.before_script, ...job.script].join("\n"), variables: Object.keys(job.rules[0].variables) },
    { script: job.after_script.join("\n"), variables: [], isAlways: true },
  ],
};

for (const service of ["github", "gitlab"]) {
  await t.test(service, needs("git", "nproc"), async (t) => {
    const origin = scratch(t, FILES);
    // With this checkout's Bunny in place, npm has nothing to fetch.
    writeFileSync(join(origin, "package.json"), JSON.stringify({ devDependencies: { "bunny-fuzzer": "0.1.0" } }));
    commitAll(origin);
    t.match(bunny(["init", "--ci", service, "lib rary"], { cwd: origin }), {
      status: 0,
      stdout: `Wrote ${FILE_OF[service]}`,
    });
    const text = readFileSync(join(origin, FILE_OF[service]), "utf8");
    // GitLab's schema has to be fetched, so test/suites/install.js checks against that.
    if (service === "github") {
      t.same(validateWorkflow(text).errors, [], "the published schema takes it");
      t.not(validateWorkflow(text.replace("timeout-minutes:", "time-out:")).errors.length, 0, "and notices a mistake");
    }
    commitAll(origin);

    const cwd = join(scratch(t), "clone");
    git(origin, "clone", "--quiet", origin, cwd);
    writeFileSync(
      join(cwd, "lib rary/parse.c"),
      HARNESS.replace("  return 0;", "  if (size == 7) abort();\n  return 0;"),
    );
    commitAll(cwd);
    mkdirSync(join(cwd, "node_modules/.bin"), { recursive: true });
    symlinkSync(packagePath("bin/bunny.js"), join(cwd, "node_modules/.bin/bunny"));
    const values = { BUNNY_SINCE: "origin/main", BUNNY_TIME: `${stretched(30)}s` };
    const results = STEPS_OF[service](parse(text)).map(({ script, variables }) =>
      run("bash", ["-eo", "pipefail", "-c", `npm() { [ "$1" = install ]; }\n${script}`], {
        cwd,
        env: Object.fromEntries(variables.map((name) => [name, values[name]])),
      }),
    );
    t.same(
      results.map(({ status }) => status !== 0).slice(-2),
      [true, false],
      results
        .map(({ output }) => output)
        .join("")
        .slice(-300),
    );
    t.match(
      results.at(-2).output,
      /Found: abort in LLVMFuzzerTestOneInput[^]*Changed since origin\/main: 1 of 1 line ran/,
    );
    for (const path of text.match(/build-fuzz\/bunny-out\/[\w*./]+/g))
      t.ok(existsSync(join(cwd, path.replace("*", "parse"))), path);
  });
}

await t.test("nothing is overwritten, and CI gets a Bunny that it can install", async (t) => {
  const own = { ".gitlab-ci.yml": "test: {}\n", ".github/workflows/bunny.yml": "mine\n" };
  const cwd = scratch(t, {
    "CMakeLists.txt": "",
    "package.json": '{"devDependencies": {"bunny-fuzzer": "file:../bunny"}}',
    ...own,
  });
  t.match(
    bunny(["init", "--ci", "github"], { cwd }).stdout,
    /Wrote \.bunny\/bunny-fuzzer-.*\n.*bunny\.yml is already there/,
  );
  t.match(
    bunny(["init", "--ci", "gitlab"], { cwd }).stdout,
    /Wrote \.gitlab\/bunny\.yml[^]*include:\n +- local: \.gitlab\/bunny\.yml/,
  );
  for (const [name, text] of Object.entries(own)) t.equal(readFileSync(join(cwd, name), "utf8"), text);
  const [archive] = /\.bunny\/\S+/.exec(readFileSync(join(cwd, ".gitlab/bunny.yml"), "utf8"));
  t.match(run("tar", ["-tf", archive], { cwd }).stdout, /^package\/dist\/cc\.cjs$/m);
  t.match(bunny(["init", "--ci", "jenkins"], { cwd }), { status: 2, stderr: /github, gitlab/ });
});
