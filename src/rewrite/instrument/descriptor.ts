import { COUNTER_ALIGNMENT, encodeSiteTable, PROBE_KINDS, type SiteTable, UNIT_VERSION } from "../site-table.js";

/** Every byte is escaped, so that neither trigraphs nor a choice of character set can change one. */
const ESCAPES = Array.from({ length: 256 }, (_, byte) => `\\${byte.toString(8)}`);

function stringLiteral(bytes: Iterable<number>): string {
  let text = "";
  for (const byte of bytes) text += ESCAPES[byte];
  return `"${text}"`;
}

/** C for the unit's counters, gates and `struct bunny_unit`, and for handing them to the runtime. */
export function descriptor(table: SiteTable, hash: string): string {
  const counterSpace = Math.max(1, Math.ceil(table.counters.length / COUNTER_ALIGNMENT)) * COUNTER_ALIGNMENT;
  const kinds = table.probes.map(({ kind }) => PROBE_KINDS.indexOf(kind));
  const encoded = encodeSiteTable(table);
  // `used` keeps link-time optimisation from concluding that what only assembly and the runtime write never changes.
  return `typedef unsigned long long __bunny_word;
typedef union { double real; __bunny_word bits; } __bunny_real;
static unsigned char __bunny_counters[${counterSpace}]
  __attribute__((__used__, __section__("bunny_counters"), __aligned__(${COUNTER_ALIGNMENT})));
static unsigned char __bunny_gates[${Math.max(1, kinds.length)}] __attribute__((__used__));
extern unsigned char __start_bunny_counters[] __attribute__((__visibility__("hidden")));
extern unsigned char __stop_bunny_counters[] __attribute__((__visibility__("hidden")));
static struct {
  void (*probe)(__bunny_word, __bunny_word, __bunny_word, __bunny_word);
  void (*trampoline)(void);
  __bunny_word first, version, hash;
  void *counters; __bunny_word counter_count; void *module_start, *module_end;
  void *gates; const char *probe_kinds; __bunny_word probe_count;
  const char *table; __bunny_word table_size;
} __bunny_unit __attribute__((__used__, __aligned__(8))) = {
  0, 0, 0, ${UNIT_VERSION}, 0x${hash}ULL,
  __bunny_counters, ${table.counters.length}, __start_bunny_counters, __stop_bunny_counters,
  __bunny_gates, ${stringLiteral(kinds)}, ${kinds.length},
  ${stringLiteral(encoded)}, ${encoded.length}
};
extern void __bunny_register(void *) __attribute__((__weak__, __visibility__("default")));
extern void __bunny_unregister(void *) __attribute__((__weak__, __visibility__("default")));
__attribute__((__constructor__(101), __no_instrument_function__)) static void __bunny_load(void) {
  if (__bunny_register) __bunny_register(&__bunny_unit);
}
__attribute__((__destructor__(101), __no_instrument_function__)) static void __bunny_unload(void) {
  if (__bunny_unregister) __bunny_unregister(&__bunny_unit);
}
__attribute__((__no_instrument_function__)) static __inline__ void __bunny_evaluate(void *first, ...) {}
`;
}

/** The first line marker names the unit, and gcc may follow it with one that names the working directory. */
const OPENING = /^(?:\xef\xbb\xbf)?(?:(#(?:line)? \d+ ".*").*\r?\n(?:# \d+ ".*\/\/"\r?\n)?)?/;

/** Puts `prelude` before all declarations and pragmas of `text`, whose line numbers stay as they are. */
export function withPrelude(text: string, prelude: string): string {
  const [opening = "", marker = "# 1"] = OPENING.exec(text) ?? [];
  return `${opening}${prelude}${marker}\n${text.slice(opening.length)}`;
}
