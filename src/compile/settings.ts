import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { Selection } from "./selection.js";

/** Everything about a compiler call that is Bunny's rather than the compiler's. */
export interface Settings {
  compiler: string;
  /** A cache or distributor, with its arguments, to run finished compile commands through. */
  through: string[];
  /** Put before the user's options, which therefore override them. */
  defaults: string[];
  sanitizers: string[];
  selection: Selection;
  /** False to compile with the sanitizers but without coverage. */
  instrument: boolean;
  strict: boolean;
  /** Offer our `main` to an executable that has none, even without -fsanitize=fuzzer. */
  offerMain: boolean;
  /** A configure script's test: it must get the plain compiler's answer. */
  probe: boolean;
  /** A compiler cache is the caller, and hashes what -E prints. */
  underCache: boolean;
  /** A file in which to list what is built, for toolchain/bunny-make. */
  journal: string | undefined;
}

const LAUNCHER_OPTIONS = {
  default: { type: "string", multiple: true },
  exclude: { type: "string" },
  include: { type: "string" },
  last: { type: "string", multiple: true },
  "offer-main": { type: "boolean" },
  plain: { type: "boolean" },
  probe: { type: "boolean" },
  sanitize: { type: "string" },
  strict: { type: "boolean" },
  through: { type: "string", multiple: true },
  "under-cache": { type: "boolean" },
} as const;

const KNOWN_LAUNCHERS = new Set(["buildcache", "ccache", "distcc", "icecc", "sccache"]);

/** Reads `[launcher options] -- compiler [arguments]`, as toolchain/bunny-launcher passes it on. */
export function readSettings(argv: string[], env: NodeJS.ProcessEnv): { settings: Settings; args: string[] } {
  const { values, positionals } = parseArgs({ args: argv, options: LAUNCHER_OPTIONS, allowPositionals: true });
  const start = positionals.findIndex((word) => !KNOWN_LAUNCHERS.has(basename(word)));
  const [compiler = "cc", ...args] = positionals.slice(start);
  const probe = values.probe ?? false;
  const settings: Settings = {
    compiler,
    through: [...(values.through ?? []), ...positionals.slice(0, start)].filter((word) => word !== ""),
    defaults: probe ? [] : (values.default ?? []),
    sanitizers: probe
      ? []
      : parseSanitizers(values.sanitize ?? env.BUNNY_SANITIZE ?? configuredSanitizers(process.cwd())),
    selection: new Selection(values.include ?? env.BUNNY_INCLUDE ?? "", values.exclude ?? env.BUNNY_EXCLUDE ?? ""),
    instrument: !values.plain && !probe,
    strict: values.strict ?? !["", "0"].includes(env.BUNNY_STRICT ?? ""),
    offerMain: !probe && (values["offer-main"] ?? false),
    probe,
    underCache: values["under-cache"] ?? false,
    journal: probe ? undefined : env.BUNNY_JOURNAL,
  };
  // These override the user's options, which is what they are for.
  return { settings, args: [...args, ...(probe ? [] : (values.last ?? []))] };
}

/** What BUNNY_SANITIZE was when the build that this folder belongs to was configured. */
function configuredSanitizers(folder: string): string {
  const record = join(folder, "bunny-out/.sanitizers");
  if (existsSync(record)) return readFileSync(record, "utf8");
  return dirname(folder) === folder ? "" : configuredSanitizers(dirname(folder));
}

function parseSanitizers(list: string): string[] {
  return list.split(/[\s,;]+/).filter((name) => name !== "" && name !== "none");
}
