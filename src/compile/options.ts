/** Which steps of a build an option is meant for. */
export type Role =
  /** Every step. Options that the table does not list are of this kind. */
  | "general"
  /** Steps that read the original source; applying it to preprocessed text would apply it twice. */
  | "preprocessor"
  /** Asks for a dependency file, which exactly one step must write. */
  | "dependency"
  /** Changes the form of the preprocessor's output, or turns extensions into errors: only for the original source. */
  | "original"
  | "linker"
  | "output"
  | "language"
  /** Stops before linking. */
  | "stop"
  /** The command makes no code, so there is nothing to instrument. */
  | "no-code";

/** Where the value stands: `-Wl,x` is joined, `-z x` is separate, and `-I` allows either. */
export type ValueForm = "none" | "joined" | "separate" | "either";

export interface OptionSpec {
  name: string;
  role: Role;
  value: ValueForm;
}

const TABLE: [Role, ValueForm, string][] = [
  ["output", "either", "-o"],
  ["language", "either", "-x"],
  ["stop", "none", "-c -S"],
  ["no-code", "none", "-E -M -MM -fsyntax-only -### --analyze -emit-ast --precompile --help --version"],
  ["no-code", "none", "-dumpfullversion -dumpmachine -dumpspecs -dumpversion --target-help"],
  ["no-code", "joined", "-print- --print- --help="],

  ["dependency", "none", "-MD -MMD -MP -MG -MV"],
  ["dependency", "either", "-MF -MT -MQ -MJ"],

  ["preprocessor", "none", "-nostdinc -nostdinc++ -nostdlibinc -nobuiltininc -trigraphs -remap -H -Winvalid-pch"],
  ["preprocessor", "none", "-traditional-cpp"],
  ["preprocessor", "joined", "-Wp, -finput-charset="],
  ["preprocessor", "separate", "-Xpreprocessor -include-pch -ivfsoverlay -iframework -cxx-isystem -isystem-after"],
  ["preprocessor", "either", "-D -U -A -include -imacros -isystem -iquote -idirafter -imultilib"],
  ["preprocessor", "either", "-iprefix -iwithprefix -iwithprefixbefore -iwithsysroot"],

  ["original", "none", "-P -C -CC -dD -dI -dM -dN -dU -fdirectives-only -fpch-preprocess -fpch-deps -fdebug-cpp"],
  ["original", "none", "-frewrite-includes -fuse-line-directives -fminimize-whitespace -pedantic -pedantic-errors"],
  ["original", "separate", "--serialize-diagnostics -aux-info"],

  ["linker", "none", "-shared -r -rdynamic -s -pie -no-pie -static-pie -nostdlib -nodefaultlibs -nolibc -nostartfiles"],
  ["linker", "joined", "-Wl, -fuse-ld= --ld-path= -static-lib -shared-lib"],
  ["linker", "separate", "-Xlinker -e -u -rpath"],
  ["linker", "either", "-l -L -T -z"],

  // The assembler searches -I folders too, for .include and .incbin.
  ["general", "either", "-I -B -isysroot"],
  ["general", "joined", "-fsanitize= -fno-sanitize="],
  ["general", "separate", "-Xassembler -Xclang -Xanalyzer -mllvm -target -arch -gcc-toolchain -resource-dir --config"],
  ["general", "separate", "--param --sysroot -specs -wrapper -dumpbase -dumpbase-ext -dumpdir"],
];

export const OPTIONS: readonly OptionSpec[] = TABLE.flatMap(([role, value, names]) =>
  names.split(" ").map((name) => ({ name, role, value })),
);

/** GCC's long spellings. Those of options with a value take it after `=` or as the next word. */
const LONG_NAMES = new Map([
  ["--assemble", "-S"],
  ["--compile", "-c"],
  ["--define-macro", "-D"],
  ["--dependencies", "-M"],
  ["--for-linker", "-Xlinker"],
  ["--imacros", "-imacros"],
  ["--include", "-include"],
  ["--include-directory", "-I"],
  ["--language", "-x"],
  ["--library-directory", "-L"],
  ["--output", "-o"],
  ["--pedantic", "-pedantic"],
  ["--pedantic-errors", "-pedantic-errors"],
  ["--preprocess", "-E"],
  ["--shared", "-shared"],
  ["--undefine-macro", "-U"],
  ["--user-dependencies", "-MM"],
  ["--write-dependencies", "-MD"],
  ["--write-user-dependencies", "-MMD"],
]);

const BY_NAME = new Map(OPTIONS.map((spec) => [spec.name, spec]));
const JOINABLE_LONGEST_FIRST = OPTIONS.filter(({ value }) => value === "joined" || value === "either").sort(
  (a, b) => b.name.length - a.name.length,
);

/** The row for a word that starts with a dash, and the value if the word carries it. */
export function lookUpOption(word: string): { spec: OptionSpec; joined?: string } {
  const exact = BY_NAME.get(LONG_NAMES.get(word) ?? word);
  if (exact) return exact.value === "joined" ? { spec: exact, joined: "" } : { spec: exact };

  const equals = word.indexOf("=");
  const long = equals > 0 ? BY_NAME.get(LONG_NAMES.get(word.slice(0, equals)) ?? "") : undefined;
  if (long) return { spec: long, joined: word.slice(equals + 1) };

  const prefix = JOINABLE_LONGEST_FIRST.find(({ name }) => word.startsWith(name));
  if (prefix) return { spec: prefix, joined: word.slice(prefix.name.length) };
  return { spec: { name: word, role: "general", value: "none" } };
}
