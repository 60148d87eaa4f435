const LINE_MARKER = /^(# \d+ ".*")[ \d]*$/;
const COUNTER = /(__asm\("[^"]*"::"m"\(__bunny_counters\[)(\d+)\]\)\)/g;
const PROBE = /(__asm[ \w]*\("[^"]*push \$)(\d+)(;[^"]*"::"m"\(__bunny_gates\[)\2(\]\),"m"\(__bunny_unit\.\w+\))/g;

/** Rewritten text made fit for a person. As a `.c` file it compiles to the same code, with the same line numbers. */
export function makeReadable(text: string): string {
  return withMacros(withFewerMarkers(text));
}

/**
 * Of several line markers with no code between them, only the last tells a reader anything. The flags go too, as they
 * would no longer pair up.
 */
function withFewerMarkers(text: string): string {
  const kept: string[] = [];
  for (const line of text.split("\n")) {
    const marker = LINE_MARKER.exec(line)?.[1];
    while (marker !== undefined && /^(# \d+ ".*"|\s*)$/.test(kept.at(-1) ?? "code")) kept.pop();
    kept.push(marker ?? line);
  }
  return kept.join("\n");
}

/** Each site is a line of assembly that differs from the others only in its number, and would bury the program. */
function withMacros(text: string): string {
  const definitions = new Map<string, string>();
  const body = text
    .replace(COUNTER, (_, head: string, index: string) => {
      definitions.set("BUNNY_COUNT(n)", `${head}n]))`);
      return `BUNNY_COUNT(${index})`;
    })
    .replace(PROBE, (_, head: string, index: string, middle: string, tail: string) => {
      const name = `BUNNY_PROBE${head.split("push %").length - 1}`;
      definitions.set(`${name}(n, ...)`, `${head}" #n "${middle}n${tail}, ##__VA_ARGS__)`);
      return `${name}(${index}`;
    });
  return Array.from(definitions, ([macro, expansion]) => `#define ${macro} ${expansion}\n`).join("") + body;
}
