import { spawnSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { constants, gunzipSync } from "node:zlib";
import { LIMITS, writeBundle } from "../artifact/bundle.js";
import { MANIFEST_FILE, PLACES } from "../artifact/manifest.js";
import { type FuzzOptions, nameOfTarget, resolveTarget, type TargetOptions } from "../campaign/options.js";
import { reasonOf, UsageError } from "../errors.js";
import { PROTOCOL } from "../execute/addon.js";
import { Executor } from "../execute/executor.js";
import { isBundle, isScript, type Target } from "../execute/target.js";
import { Supplies } from "../project/supplies.js";
import { readDictionary } from "../store/dictionary-file.js";
import { makeFolder, removePartials, withTemporaryFolder } from "../store/files.js";
import { listInputFiles } from "../store/input-files.js";
import { foreignFileError, headOf } from "../store/ownership.js";

export interface PackOptions extends TargetOptions, Pick<FuzzOptions, "seeds" | "dictionaries" | "maxLength" | "out"> {
  /** Plugins that the program opens by name once it is running. */
  libraries?: readonly string[];
  project?: string;
  harnessSource?: string;
}

export interface Packed {
  path: string;
  bytes: number;
  libraries: string[];
  seeds: number;
  sources: number;
}

const SYSTEM_FOLDER = /^\/(?:usr\/)?lib(?:32|64)?\//;
const SANITIZER = /^lib(?:[altm]san|ubsan|clang_rt)\./;

/** A machine that is to run the bundle is expected to have the system's libraries, but no compiler. */
function mustTravel(path: string): boolean {
  return (
    !SYSTEM_FOLDER.test(realpathSync(path)) ||
    SANITIZER.test(basename(path)) ||
    readFileSync(path).includes("__bunny_register")
  );
}

/** By the name that each is asked for. */
function linkedLibraries(path: string): Map<string, string> {
  const libraries = new Map<string, string>();
  const { stdout, error } = spawnSync("ldd", [path], { encoding: "utf8", env: { ...process.env, LC_ALL: "C" } });
  if (error)
    throw new UsageError(`Cannot run ldd: ${error.message}.`, { remedy: "Install it; it comes with the C library." });
  for (const [, name, found] of stdout.matchAll(/^\t(.+?)(?: => (.+))? \(0x[0-9a-f]+\)$/gm) as Iterable<
    (string | undefined)[]
  >) {
    if (name?.includes("/") && mustTravel(found ?? name)) {
      throw new UsageError(`${path} asks for ${name} by its path, which another machine will not have.`, {
        remedy: "Link that library with -Wl,-soname, or by -l.",
      });
    }
    if (name && found && mustTravel(found)) libraries.set(name, found);
  }
  return libraries;
}

/** Starts the program, which shows that it works, and learns what it is made of. */
async function survey(
  target: Target,
  temporaryFolder: string,
): Promise<{ sources: string[]; plugins: string[]; isNamed: boolean }> {
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder });
  try {
    await executor.start();
    const mapped = readFileSync(`/proc/${executor.pid ?? 0}/maps`, "utf8").match(/\/.*\.so[.\d]*$/gm) ?? [];
    return {
      sources: executor.artifact.files.filter(
        (file) => isAbsolute(file) && statSync(file, { throwIfNoEntry: false })?.isFile(),
      ),
      plugins: [...new Set(mapped)].filter(mustTravel),
      isNamed: executor.has(PROTOCOL.TRAIT_NAMED),
    };
  } finally {
    await executor.close();
  }
}

function librariesOf(program: string, plugins: readonly string[]): Map<string, string> {
  const libraries = linkedLibraries(program);
  for (const plugin of plugins) {
    if ([...libraries.values()].some((path) => realpathSync(path) === realpathSync(plugin))) continue;
    for (const [name, path] of [[basename(plugin), plugin], ...linkedLibraries(plugin)]) libraries.set(name, path);
  }
  return libraries;
}

function dictionaryText(tokens: readonly Uint8Array[]): string {
  return tokens.map((token) => `"${Buffer.from(token).toString("hex").replaceAll(/../g, "\\x$&")}"\n`).join("");
}

async function assemble(
  given: PackOptions,
  target: Target,
  temporary: string,
  path: string,
  warn: (message: string) => void,
): Promise<Packed> {
  const supplies = new Supplies({ ...given, program: target.program });
  const options = supplies.applyTo(given);
  // A bundle travels, so it takes what is meant for fuzzing, and not whatever test data the project has.
  const seeds = [
    ...listInputFiles(options.seeds ?? [], "seeds folder", warn),
    ...supplies.corpus(join(temporary, "corpus"), warn),
  ];
  const tokens = [
    ...(options.dictionaries ?? []).flatMap((file) => readDictionary(file, warn)),
    ...supplies.tokens(warn),
  ];
  const { sources, plugins, isNamed } = await survey(target, join(temporary, "run"));
  const libraries = librariesOf(target.program, [
    ...plugins,
    ...(options.libraries ?? []).map((library) => resolve(library)),
  ]);
  const program = join(PLACES.programs, basename(target.program));
  const copies = new Map<string, string>([
    [program, target.program],
    ...Array.from(libraries, ([name, file]) => [join(PLACES.libraries, name), file] as const),
    ...seeds.map(
      (seed, index) => [join(PLACES.seeds, `${index}-${basename(seed.path).slice(-100)}`), seed.path] as const,
    ),
    ...sources.map((file) => [join(PLACES.sources, file), file] as const),
    ...(target.parts?.list ?? []).map(
      ({ name }) => [join(PLACES.parts, name), join(target.parts?.folder ?? "", name)] as const,
    ),
  ]);
  if (existsSync(`${target.program}.fuzzmanagerconf`))
    copies.set(`${program}.fuzzmanagerconf`, `${target.program}.fuzzmanagerconf`);
  if (
    copies.size + 2 > LIMITS.entries ||
    [...copies.values()].reduce((sum, file) => sum + statSync(file).size, 0) > LIMITS.bytes
  ) {
    throw new UsageError(`A bundle holds at most ${LIMITS.bytes / 1024 ** 3} GiB in ${LIMITS.entries} files.`, {
      remedy: "Pack fewer seeds: bunny merge keeps only those that matter.",
    });
  }

  const folder = join(temporary, "bundle");
  for (const [name, file] of copies) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    copyFileSync(file, join(folder, name));
  }
  if (tokens.length > 0) writeFileSync(join(folder, PLACES.dictionary), dictionaryText(tokens));
  const { timeoutMs, stallMs, memoryLimitBytes, maxLength, socket, inputFile, uninstrumented } = options;
  const limits = { timeoutMs, stallMs, memoryLimitBytes, maxLength };
  const settings = {
    args: target.args,
    fuzzTarget: isNamed ? target.name : undefined,
    ...limits,
    socket,
    inputFile,
    uninstrumented,
  };
  await writeBundle(folder, { program, settings }, path);
  return {
    path,
    bytes: statSync(path).size,
    libraries: [...libraries.keys()],
    seeds: seeds.length,
    sources: sources.length,
  };
}

function looksLikeBundle(path: string): boolean {
  try {
    return gunzipSync(headOf(path), { finishFlush: constants.Z_SYNC_FLUSH }).includes(MANIFEST_FILE);
  } catch {
    return false;
  }
}

/** Puts an instrumented build, and all that a campaign on it needs, in one file. */
export function pack(options: PackOptions, warn: (message: string) => void): Promise<Packed> {
  if (isScript(options.program) || isBundle(options.program))
    throw new UsageError(`${options.program} is not an executable.`, {
      remedy: "Only a native program can be packed.",
    });
  const target = resolveTarget(options);
  const path = resolve(options.out ?? `${nameOfTarget(target)}.tar.gz`);
  if (!isBundle(path))
    throw new UsageError(`${path} would not be known for a bundle.`, { remedy: "End its name in .tar.gz." });
  if (existsSync(path) && statSync(path).size > 0 && !looksLikeBundle(path))
    throw foreignFileError(path, "Move it away, or name another with --out.");
  const partial = join(dirname(path), `.bunny-${process.pid}.partial`);
  return withTemporaryFolder(async (temporary) => {
    try {
      makeFolder(dirname(path));
      removePartials(dirname(path));
      const packed = await assemble(options, target, temporary, partial, warn);
      renameSync(partial, path);
      return { ...packed, path };
    } catch (cause) {
      if (existsSync(partial)) rmSync(partial);
      if (cause instanceof UsageError) throw cause;
      const file = (cause as NodeJS.ErrnoException).path;
      throw new UsageError(`Cannot pack ${path}: ${reasonOf(cause)}${file === undefined ? "" : ` (${file})`}.`, {
        remedy: "Check the paths, their permissions and the free space.",
        cause,
      });
    }
  });
}
