// Whether a harness can come to something that a fuzzer's inputs must never steer. It follows every call, and every
// address of a function or table that the code takes, so it errs on the side of caution.
import { basename } from "node:path";
import { Module, outputOf, type Piece, type Use } from "./module.js";

const HAZARDS: [what: string, names: RegExp][] = [
  [
    "start a process",
    /^(?:system|popen|v?fork|_Fork|clone3?|f?exec[lv]\w*|posix_spawnp?|daemon|wordexp|forkpty|dlm?open|kill|killpg)$/,
  ],
  ["use the network", /^(?:socket|connect|bind|listen|accept4?|sendto|sendmsg|getaddrinfo|gethostby\w+|res_\w+)$/],
  [
    "write or remove files",
    /^(?:remove|(?:unlink|rename|mkdir|mknod|mkfifo|symlink|link)(?:at2?)?|rmdir|creat|truncate|[fl]?ch(?:mod|own)(?:at)?|mk[do]?s?temps?|l?utimes?|shm_open)(?:64)?$|^_ZNSt14basic_ofstream|^_ZNSt13basic_fstream|^_ZTVSt1(?:4basic_o|3basic_)fstream|^_ZNSt10filesystem\d+(?:remove|rename|copy|create_|resize|permissions)/,
  ],
];
/** Those that write or not by an argument, and the register that holds it on x86-64. */
const OPENERS: [names: RegExp, register: string, isReadOnly: (value: string | number) => boolean][] = [
  [/^f(?:re)?open(?:64)?$/, "si", (mode) => /^r[^+]*$/.test(String(mode))],
  [/^_*open(?:64)?(?:_2)?$/, "si", (flags) => typeof flags === "number" && (flags & 0o1103) === 0],
  [/^_*openat(?:64)?(?:_2)?$/, "dx", (flags) => typeof flags === "number" && (flags & 0o1103) === 0],
  [/^_ZNSt13basic_filebuf.*4open/, "dx", (mode) => typeof mode === "number" && (mode & 0x31) === 0],
];
const NOT_THE_LIBRARYS =
  /^_*(?:asan|lsan|msan|tsan|ubsan|hwasan|sanitizer|interceptor|bunny|wrap_)|^_ZN\d+__(?:\w+san|sanitizer|interception)|^serve_program$|^_sub_[ID]_\d+_\d|module_[cd]tor/;
const SYSTEM_LIBRARY =
  /^(?:lib(?:c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+(?:abi)?|[almt]san|ubsan|clang_rt\.\S+)[.-]|ld-)/;

/** The constant that the instructions before a call put in a register. */
function constantIn(register: string, { before = [] }: Use, module: Module): string | number | undefined {
  const setter = before.findLast((instruction) => new RegExp(`,%[er]${register}\\b(?!\\))`).test(instruction)) ?? "";
  const copied = /^mov +%[er](\w\w),/.exec(setter)?.[1];
  if (copied !== undefined) return constantIn(copied, { before: before.slice(0, before.lastIndexOf(setter)) }, module);
  const address = /^lea .*# ([0-9a-f]+)/.exec(setter)?.[1];
  if (address !== undefined) return module.stringAt(parseInt(address, 16));
  const number = /^xor +(%\w+),\1/.test(setter) ? 0 : parseInt(/^mov +\$0x(\w+),/.exec(setter)?.[1] ?? "", 16);
  return Number.isNaN(number) ? undefined : number > 0x400000 ? (module.stringAt(number) ?? number) : number;
}

function hazardOfCall(symbol: string, use: Use, module: Module): string | undefined {
  const name = symbol.replace(/^_*interceptor_(?:trampoline_)?/, "");
  const opener = OPENERS.find(([names]) => names.test(name));
  const value = opener && constantIn(opener[1], use, module);
  const what = opener
    ? (value === undefined || !opener[2](value)) && "write or remove files"
    : HAZARDS.find(([, names]) => names.test(name))?.[0];
  return what ? `it can ${what} (${name.startsWith("_Z") ? "through the C++ library" : name})` : undefined;
}

/** Shared libraries are the same for every harness of a project, and are read once. */
export class HazardFinder {
  private readonly libraries = new Map<string, Promise<Module>>();

  /** Says what the harness in this program can do, if it is anything that it must not. */
  async find(program: string): Promise<string | undefined> {
    const paths = Array.from((await outputOf("ldd", program)).matchAll(/=> (\/.*) \(0x/g), ([, path]) => path);
    const others = paths.filter((path) => !SYSTEM_LIBRARY.test(basename(path)));
    for (const path of others) if (!this.libraries.has(path)) this.libraries.set(path, Module.read(path));
    const modules = await Promise.all([
      Module.read(program),
      ...others.flatMap((path) => this.libraries.get(path) ?? []),
    ]);
    if (!modules[0].named("LLVMFuzzerTestOneInput")) return "it has no symbols, so what it can reach is not known";

    const seen = new Set<Piece>();
    const pending: [Use, Module][] = [[{ symbol: "LLVMFuzzerTestOneInput" }, modules[0]]];
    for (const module of modules) for (const use of module.constructors()) pending.push([use, module]);
    for (const [given, from] of pending) {
      const use = {
        ...given,
        ...(given.address !== undefined && !from.pieceAt(given.address) && from.relocationAt(given.address)),
      };
      const { symbol, address = 0 } = use;
      const home = symbol === undefined ? from : modules.find((module) => module.named(symbol));
      const piece = symbol === undefined ? from.pieceAt(address) : home?.named(symbol);
      const names = piece?.names ?? (symbol === undefined ? [] : [symbol]);
      // A library's own function may have any name.
      const isForeign = !piece || names.some((name) => NOT_THE_LIBRARYS.test(name));
      const hazard = isForeign && names.map((name) => hazardOfCall(name, use, from)).find(Boolean);
      if (hazard) return hazard;
      if (!piece || !home || isForeign || seen.has(piece)) continue;
      seen.add(piece);
      for (const next of home.usesOf(piece)) pending.push([next, home]);
    }
    return undefined;
  }
}
