import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { UsageError } from "../errors.js";
import { quoteOutput } from "../execute/output-capture.js";
import { writeResult } from "../store/files.js";
import { librariesOf, type Project } from "./description.js";

/** A harness that the project's own build does not have. */
export interface AddedHarness {
  name: string;
  /** The harness's own file first. */
  sources: string[];
  isGenerated: boolean;
}

const FOLDER = "bunny-harnesses";
const GENERATED = "generated";

export function isGenerated(path: string): boolean {
  return path.includes(`/${FOLDER}/${GENERATED}/`);
}

function quoted(text: string): string {
  return `"${text.replaceAll(/["$\\;]/g, "\\$&")}"`;
}

/** Adds targets to a configured build, through a file in its folder that cmake/Bunny.cmake includes. */
export class AddedTargets {
  readonly folder: string;
  readonly generatedFolder: string;
  /** More folders to look in for headers. */
  headerFolders: string[] = [];

  constructor(
    private readonly project: Project,
    private readonly signal: AbortSignal,
  ) {
    this.folder = join(project.build, FOLDER);
    this.generatedFolder = join(this.folder, GENERATED);
  }

  programOf({ name, isGenerated }: AddedHarness): string {
    return join(isGenerated ? this.generatedFolder : this.folder, "bin", name);
  }

  /** Builds as many as it can, and returns what the build printed. No `fuzz` target runs them yet. */
  async tryHarnesses(harnesses: readonly AddedHarness[]): Promise<string> {
    return this.buildTrials(
      harnesses.flatMap(({ sources }) => sources),
      harnesses.map((harness) => this.callFor(harness, "TRIAL")),
    );
  }

  /** The results are the objects of the target bunny-headers. This builds the libraries too. */
  async preprocess(sources: readonly string[]): Promise<string> {
    const { libraries, folders } = this.usage();
    const calls = [`_bunny_add_header_reader(SOURCES ${sources.map(quoted).join(" ")} ${libraries} ${folders})`];
    return this.buildTrials(sources, calls);
  }

  async keep(harnesses: readonly AddedHarness[]): Promise<void> {
    await this.configure(
      harnesses.flatMap(({ sources }) => sources),
      harnesses.map((harness) => this.callFor(harness, "ADDED")),
    );
  }

  async reconfigure(): Promise<void> {
    const { status, output } = await this.cmake([this.project.build]);
    if (status !== 0)
      throw new UsageError(`CMake cannot configure ${this.project.build}.${quoteOutput(output)}`, {
        remedy: `Mend that, or remove ${this.folder} if the fault lies there.`,
      });
  }

  private usage(): { libraries: string; folders: string } {
    const libraries = librariesOf(this.project);
    const folders = new Set([
      ...this.headerFolders,
      ...libraries.flatMap(({ sources }) => sources.map((path) => dirname(path))),
    ]);
    return {
      libraries: `LIBRARIES ${libraries.map(({ name }) => quoted(name)).join(" ")}`,
      folders: `FOLDERS ${[...folders].map(quoted).join(" ")}`,
    };
  }

  private callFor(harness: AddedHarness, stage: string): string {
    const { libraries, folders } = this.usage();
    const sources = harness.sources.map(quoted).join(" ");
    return `_bunny_add_harness(${harness.name} ${stage} FOLDER ${quoted(dirname(this.programOf(harness)))}\n  SOURCES ${sources}\n  ${libraries}\n  ${folders})`;
  }

  private async buildTrials(sources: readonly string[], calls: readonly string[]): Promise<string> {
    const libraries = librariesOf(this.project).filter(({ type }) => !type.startsWith("INTERFACE"));
    const needs = libraries.map(({ name }) => `add_dependencies(bunny-trials ${quoted(name)})`);
    await this.configure(sources, ["add_custom_target(bunny-trials)", ...needs, ...calls]);
    const keepGoing = this.project.generator.includes("Ninja") ? ["-k", "0"] : ["-k"];
    const words = ["--build", this.project.build, "--target", "bunny-trials", "-j", String(availableParallelism())];
    return (await this.cmake([...words, "--", ...keepGoing])).output;
  }

  private async configure(sources: readonly string[], calls: readonly string[]): Promise<void> {
    const languages = new Set(sources.map((path) => (path.endsWith(".c") ? "C" : "CXX")));
    const lines = ["# Written by `bunny harness`. Remove this file to forget its harnesses.", ...calls];
    mkdirSync(this.folder, { recursive: true });
    writeResult(
      join(this.folder, "languages.cmake"),
      [...languages].map((name) => `enable_language(${name})\n`).join(""),
    );
    writeResult(join(this.folder, "harnesses.cmake"), `${lines.join("\n")}\n`);
    await this.reconfigure();
  }

  private async cmake(args: readonly string[]): Promise<{ status: number | null; output: string }> {
    const env = { ...process.env, MAKEFLAGS: "", LC_ALL: "C" };
    const child = spawn(this.project.cmake, args, { env, stdio: ["ignore", "pipe", "pipe"], signal: this.signal });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text: Buffer) => (output += text.toString()));
    const [status] = (await once(child, "close")) as [number | null];
    return { status, output };
  }
}
