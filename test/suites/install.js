// Installs Bunny as people do, with scripts off, and finds a bug with it. It fetches from the npm registry.
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { packagePath } from "../../dist/paths.js";
import { commitAll } from "../support/git.js";
import { bunny, mustRun, run, scratch } from "../support/index.js";

t.setTimeout(0);
const store = scratch(t);
const packed = join(
  store,
  mustRun("npm", ["pack", "--silent", "--pack-destination", store], { cwd: packagePath("") }).stdout.trim(),
);
const MANAGERS = { npm: ["npm", "install", "--ignore-scripts"], pnpm: ["npx", "--yes", "pnpm@10", "add"] };
const SOURCES = { "a packed file": packed, "a git URL": `git+file://${packagePath("")}` };
const FOUND = /Found: heap-buffer-overflow|Found: stack-buffer-overflow/;

function exampleProject(t) {
  const cwd = join(scratch(t), "my project");
  cpSync(packagePath("examples/uri"), cwd, { recursive: true, filter: (path) => !path.endsWith("/build") });
  return cwd;
}

for (const [manager, [command, ...words]] of Object.entries(MANAGERS)) {
  for (const [source, spec] of Object.entries(SOURCES)) {
    await t.test(`${manager}, from ${source}`, { timeout: 0 }, async (t) => {
      const cwd = exampleProject(t);
      writeFileSync(join(cwd, "package.json"), "{}");
      t.match(run(command, [...words, "--save-dev", spec], { cwd }), { status: 0 });
      t.notOk(existsSync(join(cwd, "node_modules/bunny-fuzzer/build")), "nothing has been built");
      // Its first use is several compiles at once.
      const rules = ["a", "b", "c", "d"].map((name) => `${name}:\n\t$(CC) -Iinclude src/*.c tool/*.c -o $@\n`);
      writeFileSync(join(cwd, "Makefile"), `all: a b c d\n${rules.join("")}`);
      const env = { PATH: `${cwd}/node_modules/.bin:${process.env.PATH}` };
      t.match(run("make", ["-s", "-j4", "CC=bunny-cc"], { cwd, env }), { status: 0, output: /^$/ });
      mustRun("bunny", ["init"], { cwd, env });
      mustRun("cmake", ["-B", "build", "-DCMAKE_TOOLCHAIN_FILE=bunny.cmake"], { cwd });
      t.match(run("make", ["-C", "build", "-j4", "fuzz"], { cwd }).output, FOUND);
      t.equal(
        mustRun("node", ["-e", "import('bunny-fuzzer').then(({ fuzz }) => console.log(fuzz.name))"], { cwd }).stdout,
        "fuzz\n",
      );
    });
  }
}

await t.test("a workflow installs the copy that was packed for it", { timeout: 0 }, async (t) => {
  const cwd = exampleProject(t);
  commitAll(cwd);
  bunny(["init", "--ci", "github"], { cwd });
  // On another machine, the path of this checkout means nothing.
  writeFileSync(
    join(cwd, "bunny.cmake"),
    readFileSync(join(cwd, "bunny.cmake"), "utf8").replace(packagePath(""), "/nowhere/"),
  );
  const { steps } = parse(readFileSync(join(cwd, ".github/workflows/bunny.yml"), "utf8")).jobs.fuzz;
  const outputs = steps.filter((step) => step.run).map((step) => run("bash", ["-e", "-c", step.run], { cwd }).output);
  t.match(outputs, [/Build files have been written/, FOUND, /Wrote .*report\.html/]);
});

await t.test("GitLab's published schema takes the workflow", { timeout: 0 }, async (t) => {
  const cwd = exampleProject(t);
  bunny(["init", "--ci", "gitlab"], { cwd });
  mustRun("npm", ["install", "--prefix", store, "--ignore-scripts", "gitlab-ci-local@4.62"]);
  const [{ schema }, { default: Ajv }] = await Promise.all(
    ["gitlab-ci-local/src/schema/schema.js", "ajv/dist/ajv.js"].map(
      (file) => import(join(store, "node_modules", file)),
    ),
  );
  const isValid = new Ajv({ strict: false, validateFormats: false }).compile(schema);
  const text = readFileSync(join(cwd, ".gitlab-ci.yml"), "utf8");
  t.ok(isValid(parse(text)), JSON.stringify(isValid.errors));
  t.notOk(isValid(parse(text.replace("timeout:", "time-out:"))), "and notices a mistake");
});
