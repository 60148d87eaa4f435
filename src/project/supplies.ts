import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, extname, join, relative, resolve } from "node:path";
import type * as Fflate from "fflate";
import { reasonOf, UsageError } from "../errors.js";
import { readDictionary } from "../store/dictionary-file.js";
import { type InputFile, listInputFiles } from "../store/input-files.js";
import { type FuzzerOptions, readFuzzerOptions } from "./fuzzer-options.js";
import { filesOfTree, HEADER_FILE, isVendored, SOURCE_FILE } from "./tree.js";

export interface Wanted {
  program: string;
  fuzzTarget?: string;
  project?: string;
  harnessSource?: string;
  /** What the user has named. */
  seeds?: readonly string[];
  dictionaries?: readonly string[];
  parts?: string;
  bundle?: string;
}

type Warn = (message: string) => void;

const MOST = { files: 5_000, bytes: 64 << 20, fileBytes: 1 << 20, dictionaries: 4 };
const CORPUS_FOLDER = /corp(?:us|ora)|seeds?\b|test_?cases|(?:^|[-_/])in(?:puts?)?(?:$|\/)|regress|crash/i;
const SAMPLE_FOLDER = /tests?\b|testdata|data\b|samples?\b|examples?\b|fixtures?\b|resources?\b|fuzz|bench/i;
const NOT_DATA =
  /\.(?:o|a|so|py|sh|bat|cmake|am|in|m4|mk|build|bazel|dict|options|\w*proj|sln|inc|inl)$|^(?:Makefile|CMakeLists\.txt|README.*|LICENSE.*|BUILD)$/;

/** The seeds, dictionaries and settings that a project has for a target, of which the user has named none. It only reads. */
export class Supplies {
  /** What has been picked, in words. */
  readonly notes: string[] = [];
  private readonly names: string[];
  private readonly files: string[];
  private readonly options: FuzzerOptions = {};

  constructor(private readonly wanted: Wanted) {
    const { program, project, harnessSource, fuzzTarget = process.env.FUZZER } = wanted;
    if (project !== undefined && !statSync(project, { throwIfNoEntry: false })?.isDirectory())
      throw new UsageError(`--project names ${project}, which is not a folder.`, {
        remedy: "Name the top of the sources.",
      });
    const stem = harnessSource && basename(harnessSource, extname(harnessSource));
    this.names = wanted.bundle ? [] : [...new Set([fuzzTarget ?? "", basename(program), stem ?? ""])].filter(Boolean);
    this.files =
      project === undefined ? [] : filesOfTree(resolve(project)).filter((path) => !isVendored(this.nameOf(path)));
    const path = this.named(".options").at(0);
    if (path !== undefined)
      this.options = readFuzzerOptions(path, (note) => this.notes.push(`${this.nameOf(path)}: ${note}`));
  }

  /** The user's own settings win. */
  applyTo<Given extends FuzzerOptions["settings"] & object>(given: Given): Given {
    const unset = Object.entries(this.options.settings ?? {}).filter(
      ([name]) => given[name as keyof Given] === undefined,
    );
    return { ...given, ...Object.fromEntries(unset) };
  }

  tokens(warn: Warn): Uint8Array[] {
    return (this.wanted.dictionaries?.length ? [] : this.dictionaries()).flatMap((path) => {
      // Nobody named it, and a file of that name may be anything.
      const problems: string[] = [];
      try {
        const tokens = readDictionary(path, (problem) => problems.push(problem));
        if (tokens.length <= problems.length) return [];
        this.notes.push(`the dictionary ${this.nameOf(path)}`);
        return tokens;
      } catch (error) {
        warn(reasonOf(error));
        return [];
      }
    });
  }

  /** What is meant as seeds, for this target or for any. An archive is unpacked into `folder`. */
  corpus(folder: string, warn: Warn): InputFile[] {
    return this.pick(folder, warn, 2);
  }

  /** Those, and after them whatever else might be an input. */
  samples(folder: string, warn: Warn): InputFile[] {
    return this.pick(folder, warn, 3);
  }

  /** Paths as the user knows them. */
  shown(paths: readonly string[]): string[] {
    return paths.map((path) =>
      path.includes(".zip/") ? join(basename(dirname(path)), basename(path)) : this.nameOf(path),
    );
  }

  private nameOf(path: string): string {
    const inside = relative(this.wanted.project ?? dirname(this.wanted.program), path);
    return inside.startsWith("../") ? path : inside;
  }

  /** By OSS-Fuzz's convention: beside the program, or anywhere in the tree. */
  private named(suffix: string): string[] {
    return this.names.flatMap((name) => {
      const beside = join(dirname(this.wanted.program), name + suffix);
      return existsSync(beside) ? beside : this.files.filter((path) => basename(path) === name + suffix);
    });
  }

  private dictionaries(): string[] {
    const exact = this.options.dictionary === undefined ? this.named(".dict") : [this.options.dictionary];
    if (exact.length > 0) return exact.slice(0, 1);
    const all = this.files.filter((path) => /\.dict$|fuzz.*\/dictionary(?:\.txt)?$/.test(this.nameOf(path)));
    const related = all.filter((path) => this.names.some((name) => name.includes(basename(path, ".dict"))));
    const beside = all.filter((path) => dirname(path) === dirname(this.wanted.harnessSource ?? ""));
    const likeliest = [related, beside, all].find((paths) => paths.length > 0) ?? [];
    return likeliest.length <= MOST.dictionaries ? likeliest : [];
  }

  /** 0 for this target's own seeds, 1 for any corpus, 2 for other samples, and more for the rest. */
  private rankOf(path: string): number {
    const [folder, name] = [dirname(this.nameOf(path)), basename(path)];
    const isCode = SOURCE_FILE.test(name) || HEADER_FILE.test(name);
    if (NOT_DATA.test(name) || name.endsWith("_seed_corpus.zip")) return Infinity;
    const isOwn = folder
      .split("/")
      .some((part) =>
        this.names.some(
          (own) =>
            part.startsWith(`${own}_seed`) ||
            (part.includes(own) &&
              (CORPUS_FOLDER.test(folder) || /fuzz/.test(own)) &&
              part !== "fuzz" &&
              part !== "fuzzing"),
        ),
      );
    if (isOwn && !isCode) return 0;
    if (CORPUS_FOLDER.test(folder)) return 1;
    return SAMPLE_FOLDER.test(folder) && !isCode ? 2 : Infinity;
  }

  private pick(folder: string, warn: Warn, ranks: number): InputFile[] {
    const { seeds, parts, program } = this.wanted;
    if (seeds?.length || parts !== undefined) return [];
    const beside = this.names.map((name) => join(dirname(program), `${name}_seed_corpus`)).filter(existsSync);
    const unpacked = this.named("_seed_corpus.zip").flatMap((path) => unpack(path, join(folder, basename(path)), warn));
    const ranked = this.files.map((path) => ({ path, rank: this.rankOf(path) }));
    const list = (paths: readonly string[]): InputFile[] =>
      paths.flatMap((path) => {
        try {
          return listInputFiles([path], "seeds", () => undefined).filter(
            ({ size }) => size > 0 && size <= MOST.fileBytes,
          );
        } catch {
          return [];
        }
      });
    const groups = Array.from({ length: ranks }, (_, rank) =>
      list([
        ...(rank === 0 ? [...beside, ...unpacked] : []),
        ...ranked
          .filter((file) => file.rank === rank)
          .slice(0, 4 * MOST.files)
          .map(({ path }) => path),
      ]),
    );
    const seen = new Set<string>();
    let bytes = 0;
    return groups
      .flatMap((group) => group.sort((a, b) => a.size - b.size))
      .filter(({ identity, size }) => seen.size < seen.add(identity).size && (bytes += size) <= MOST.bytes)
      .slice(0, MOST.files);
  }
}

/** Its files get numbers for names, so none can leave the folder. */
function unpack(archive: string, folder: string, warn: Warn): string[] {
  const { unzipSync } = createRequire(import.meta.url)("fflate") as typeof Fflate;
  const left = { files: MOST.files, bytes: MOST.bytes };
  try {
    const filter = ({ originalSize: size }: Fflate.UnzipFileInfo): boolean =>
      size > 0 && size <= MOST.fileBytes && left.files-- > 0 && (left.bytes -= size) >= 0;
    const contents = Object.values(unzipSync(readFileSync(archive), { filter }));
    mkdirSync(folder, { recursive: true });
    contents.forEach((content, index) => {
      writeFileSync(join(folder, String(index)), content);
    });
    return [folder];
  } catch (error) {
    warn(`Skipping ${archive}: ${reasonOf(error)}.`);
    return [];
  }
}
