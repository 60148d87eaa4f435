// Writes a project's workflow, and sees to it that CI can install Bunny.
import { existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { create } from "tar";
import { reasonOf, UsageError } from "../errors.js";
import { packagePath, packageVersion } from "../paths.js";
import { githubWorkflow, gitlabWorkflow, type WorkflowSettings } from "../project/workflows.js";
import { shellCommand } from "../report/text.js";

export type Service = "github" | "gitlab";

/** Each lock file's own tool. None needs to run a script for Bunny. */
const INSTALLS = {
  "package-lock.json": "npm ci",
  "pnpm-lock.yaml": "npx --yes pnpm@10 install --frozen-lockfile",
};
const OWN_FOLDER = ".bunny";
const PACKED = ["package.json", "LICENSE", "CMakeLists.txt", "bin", "cmake", "dist", "runtime", "toolchain"];
/** Nothing else is likely to be there, in a checkout or in a cache. */
const BUILD = "build-fuzz";

function foldersUpFrom(folder: string): string[] {
  return [folder, ...(dirname(folder) === folder ? [] : foldersUpFrom(dirname(folder)))];
}

/** Whether the folder's package.json names a Bunny that any checkout can get. */
function declaresBunny(folder: string, top: string): boolean {
  try {
    type Manifest = Partial<Record<string, Partial<Record<string, string>>>>;
    const { dependencies, devDependencies } = JSON.parse(
      readFileSync(join(folder, "package.json"), "utf8"),
    ) as Manifest;
    const wanted = { ...dependencies, ...devDependencies }["bunny-fuzzer"];
    const local = /^(?:(?:git\+)?file:|link:|(?=[./~]\D))(.*)/.exec(wanted ?? "")?.[1];
    return wanted !== undefined && (local === undefined || resolve(folder, local).startsWith(`${top}/`));
  } catch {
    return false;
  }
}

/** Creates a file, and never replaces one. Returns whether it did. */
function writeNew(path: string, write: () => unknown): boolean {
  try {
    if (lstatSync(path, { throwIfNoEntry: false })) return false;
    mkdirSync(dirname(path), { recursive: true });
    write();
    return true;
  } catch (cause) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(cause)}.`, {
      remedy: "Check the folder's permissions.",
      cause,
    });
  }
}

/** A project that does not depend on Bunny, or only on a copy on this machine, gets a packed one to commit. */
function installation(
  project: string,
  top: string,
  say: (line: string) => void,
): Pick<WorkflowSettings, "install" | "binaries"> {
  const home = foldersUpFrom(project).find((folder) => folder.length >= top.length && declaresBunny(folder, top));
  if (home !== undefined) {
    const [, command = "npm install"] = Object.entries(INSTALLS).find(([lock]) => existsSync(join(home, lock))) ?? [];
    const folder = relative(top, home);
    return {
      install: folder ? `(cd ${shellCommand([`./${folder}`])} && ${command})` : command,
      binaries: join(folder, "node_modules/.bin"),
    };
  }
  const name = `${OWN_FOLDER}/bunny-fuzzer-${packageVersion()}.tar.gz`;
  const file = join(top, name);
  const filter = (path: string): boolean => !path.endsWith(".tsbuildinfo");
  const pack = (): void => {
    create({ file, cwd: packagePath(""), prefix: "package", gzip: true, portable: true, sync: true, filter }, PACKED);
  };
  if (writeNew(file, pack))
    say(`Wrote ${relative(process.cwd(), file)}, a copy of Bunny for CI to install. Commit it too.`);
  return {
    install: `npm install --prefix ${BUILD}/tools --no-save --ignore-scripts ./${name}`,
    binaries: `${BUILD}/tools/node_modules/.bin`,
  };
}

/** `project` is the folder of the CMake project. */
export function setUpCi(service: Service, project: string, say: (line: string) => void): void {
  const source = resolve(project);
  const top = foldersUpFrom(source).find((folder) => existsSync(join(folder, ".git"))) ?? source;
  const settings = {
    ...installation(source, top, say),
    source: `./${relative(top, source)}`.replace(/\/$/, ""),
    build: BUILD,
  };
  const text = (service === "github" ? githubWorkflow : gitlabWorkflow)(settings);
  const main = join(top, ".gitlab-ci.yml");
  const isShared = service === "gitlab" && existsSync(main) && !readFileSync(main, "utf8").includes("\nbunny-fuzz:");
  const path =
    service === "github" ? join(top, ".github/workflows/bunny.yml") : isShared ? join(top, ".gitlab/bunny.yml") : main;
  const isNew = writeNew(path, writeFileSync.bind(undefined, path, text, { flag: "wx" }));
  const shown = relative(process.cwd(), path);
  say(isNew ? `Wrote ${shown}. Commit it, and bunny.cmake.` : `${shown} is already there, and stays as it is.`);
  if (isShared) say(`Your .gitlab-ci.yml stays as it is. Add to it:\n\n  include:\n    - local: .gitlab/bunny.yml\n`);
  if (service === "gitlab") say("For the nightly run, add a schedule under Build > Pipeline schedules.");
}
