import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { plainBytesOf } from "../text-file.js";

interface Preset {
  name: string;
  inherits?: string | string[];
  toolchainFile?: string;
  cacheVariables?: Record<string, string | { value: string } | null>;
  /** The folder of the file that has it. */
  fileDir: string;
}

function presetsIn(path: string, seen: Set<string>): Preset[] {
  if (seen.has(path) || !existsSync(path)) return [];
  seen.add(path);
  const file = JSON.parse(plainBytesOf(readFileSync(path)).toString()) as {
    include?: string[];
    configurePresets?: Preset[];
  };
  return [
    ...(file.configurePresets ?? []).map((preset) => ({ ...preset, fileDir: dirname(path) })),
    ...(file.include ?? []).flatMap((name) => presetsIn(resolve(dirname(path), name), seen)),
  ];
}

/** The toolchain file of the preset that a command line of cmake's names. CMake has checked the presets by then. */
export function toolchainOfPreset(source: string, words: readonly string[]): string | undefined {
  const name = words
    .flatMap((word, at) => (word === "--preset" ? words[at + 1] : (/^--preset=(.*)/.exec(word)?.[1] ?? [])))
    .at(-1);
  if (name === undefined) return undefined;
  const seen = new Set<string>();
  const presets = ["CMakeUserPresets.json", "CMakePresets.json"].flatMap((file) => presetsIn(join(source, file), seen));
  const lineageOf = (wanted: string): Preset[] =>
    presets
      .filter((preset) => preset.name === wanted)
      .flatMap((preset) => [preset, ...[preset.inherits ?? []].flat().flatMap(lineageOf)]);
  const fileOf = ({ toolchainFile, cacheVariables }: Preset): string | undefined => {
    const variable = cacheVariables?.CMAKE_TOOLCHAIN_FILE;
    return toolchainFile ?? (typeof variable === "string" ? variable : variable?.value);
  };
  const owner = lineageOf(name).find((preset) => fileOf(preset) !== undefined);
  if (!owner) return undefined;
  const macros: Partial<Record<string, string>> = {
    sourceDir: source,
    sourceParentDir: dirname(source),
    sourceDirName: basename(source),
    presetName: name,
    fileDir: owner.fileDir,
    hostSystemName: "Linux",
    dollar: "$",
  };
  // CMake has put the preset's own variables in the environment.
  return fileOf(owner)?.replaceAll(
    /\$(p?env)?\{(\w+)\}/g,
    (_, isVariable: string | undefined, key: string) => (isVariable ? process.env[key] : macros[key]) ?? "",
  );
}
