import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { PLACES } from "../artifact/manifest.js";
import { withoutSecrets } from "../errors.js";
import { isBundle, isUrl } from "../execute/target.js";
import { withTemporaryFolder } from "../store/files.js";
import type { FuzzOptions, TargetSettings } from "./options.js";

/** What a bundle supplies besides its program. */
export type Unbundled = Pick<FuzzOptions, "seeds" | "dictionaries" | "maxLength">;

/** If the program is a bundle, lends options that name its unpacked contents instead. */
export async function withBundle<Options extends TargetSettings & Unbundled, Result>(
  options: Options,
  signal: AbortSignal | undefined,
  use: (options: Options & Unbundled) => Promise<Result>,
): Promise<Result> {
  const { program: source } = options;
  if (!isBundle(source)) return use(options);
  const { readBundle } = await import("../artifact/bundle.js");
  return withTemporaryFolder(async (temporary) => {
    const folder = join(temporary, "bundle");
    const { program, settings } = await readBundle(source, folder, signal);
    const own = (place: string): string[] => (existsSync(join(folder, place)) ? [join(folder, place)] : []);
    return use({
      ...options,
      program: join(folder, program),
      args: [...settings.args, ...(options.args ?? [])],
      fuzzTarget:
        options.fuzzTarget ?? (process.env.FUZZER === "" ? undefined : process.env.FUZZER) ?? settings.fuzzTarget,
      timeoutMs: options.timeoutMs ?? settings.timeoutMs,
      stallMs: options.stallMs ?? settings.stallMs,
      memoryLimitBytes: options.memoryLimitBytes ?? settings.memoryLimitBytes,
      maxLength: options.maxLength ?? settings.maxLength,
      socket: options.socket ?? settings.socket,
      inputFile: options.inputFile ?? settings.inputFile,
      uninstrumented: options.uninstrumented ?? settings.uninstrumented,
      parts: options.parts ?? own(PLACES.parts).at(0),
      seeds: [...own(PLACES.seeds), ...(options.seeds ?? [])],
      dictionaries: [...own(PLACES.dictionary), ...(options.dictionaries ?? [])],
      libraryFolder: own(PLACES.libraries).at(0),
      sourcesFolder: own(PLACES.sources).at(0),
      bundle: isUrl(source) ? withoutSecrets(source) : resolve(source),
    });
  });
}
