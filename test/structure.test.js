// The plan in docs/architecture.md is the truth: a folder uses only those below it, and no files form a circle.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import t from "tap";
import ts from "typescript";
import { packagePath } from "../dist/paths.js";
import { mustRun } from "./support/index.js";

const ROOT = packagePath("");
const read = (file) => readFileSync(join(ROOT, file), "utf8");
const filesIn = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true }).flatMap((name) =>
    pattern.test(name) ? join(folder, name) : [],
  );
const FOLDERS = Array.from(read("docs/architecture.md").matchAll(/^\| `((?:src|runtime)\/\w+)\/`/gm), (row) => row[1]);

/** Files that lie in no folder are contracts and helpers, below everything; but the API is on top. */
function floorOf(file) {
  if (file === "src/index.ts") return Infinity;
  return file.split("/").length === 2 ? -1 : FOLDERS.findIndex((folder) => file.startsWith(`${folder}/`));
}

function circlesIn(uses) {
  const [finished, circles] = [new Set(), []];
  const visit = (file, trail) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(" -> "));
    if (trail.includes(file) || finished.has(file)) return;
    for (const used of uses.get(file) ?? []) visit(used, [...trail, file]);
    finished.add(file);
  };
  for (const file of uses.keys()) visit(file, []);
  return circles;
}

function check(t, uses) {
  const arrows = [...uses].flatMap(([file, used]) => used.map((other) => [file, other]));
  t.ok(arrows.length > 50, "the uses were found");
  t.same(
    arrows.filter(([file, used]) => floorOf(used) > floorOf(file)),
    [],
    "none runs up the plan",
  );
  t.same(circlesIn(uses), [], "none runs in a circle");
}

const foldersIn = (top) =>
  readdirSync(join(ROOT, top), { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? `${top}/${entry.name}` : [],
  );
t.same(FOLDERS.toSorted(), [...foldersIn("runtime"), ...foldersIn("src")].sort(), "the plan has every folder");
t.same(circlesIn(new Map(Object.entries({ a: ["b"], b: ["c"], c: ["b"] }))), ["b -> c -> b"]);

await t.test("TypeScript's imports", async (t) => {
  const importsOf = (file) =>
    ts
      .preProcessFile(read(file))
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, ".ts")));
  check(t, new Map(filesIn("src", /\.ts$/).map((file) => [file, importsOf(file)])));
});

await t.test("C's includes", async (t) => {
  const includesOf = (file) =>
    Array.from(read(file).matchAll(/^#include "(.+)"/gm), ([, name]) => join(dirname(file), name));
  check(t, new Map(filesIn("runtime", /\.(?:c|cc|h)$/).map((file) => [file, includesOf(file)])));
});

// Read from the objects, so that no declaration outside a header, weak or not, can hide a use.
await t.test("C's symbols", async (t) => {
  const objects = filesIn("build/runtime", /\.c\.o$/)
    .map((object) => ({ object, file: relative("build", object).replace(/CMakeFiles\/[^/]+\/|\.o$/g, "") }))
    .filter(({ file }) => existsSync(join(ROOT, file)));
  const listingOf = (flag) =>
    mustRun("nm", ["-A", "-g", flag, ...objects.map(({ object }) => object)], { cwd: ROOT }).stdout.split("\n");
  const listings = { "--defined-only": listingOf("--defined-only"), "-u": listingOf("-u") };
  const symbols = (object, flag) =>
    listings[flag].flatMap((line) => (line.startsWith(`${object}:`) ? (line.match(/\b_*bunny_\w+$/) ?? []) : []));
  const homes = new Map(
    objects.flatMap(({ object, file }) => symbols(object, "--defined-only").map((name) => [name, file])),
  );
  // The contract of unit.h is called from any module, through the dynamic linker.
  for (const name of ["__bunny_register", "__bunny_unregister"]) homes.delete(name);
  // Each kind of program brings its own definition of this, which the start-up code only looks for.
  homes.delete("bunny_has_driver");
  check(
    t,
    new Map(objects.map(({ object, file }) => [file, symbols(object, "-u").flatMap((name) => homes.get(name) ?? [])])),
  );
});

await t.test("the runtime asks the C library for no system call that it could make itself", async (t) => {
  const taken = mustRun("nm", ["-u", join(ROOT, "build/Release/bunny.o")]).stdout.match(/(?<= U )[a-z]\w+$/gm);
  const calls = new Set(
    mustRun("gcc", ["-dM", "-E", "-include", "sys/syscall.h", "-"], { input: "" }).stdout.match(/(?<=SYS_)\w+/g),
  );
  // Sanitizers must see some of these, one is tried before it is trusted, and the rest serve a harness run by hand.
  t.same(
    taken.filter((name) => calls.has(name)),
    ["clock_gettime", "dup", "exit", "fork", "pipe2", "poll", "setpgid", "sigaltstack"],
  );
});
