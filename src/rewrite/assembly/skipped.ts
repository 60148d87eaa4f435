const MARKER = /\/\*BunnySkip\*\/|\bBunnySkip\b/;
const LEXEME =
  /\/\*[^]*?\*\/|\/\/.*|^[ \t]*#(?:.*\\\n)*.*|R"(\w*)\([^]*?\)\1"|"(?:[^"\\\n]|\\.)*"|(?<!\w)'(?:[^'\\\n]|\\.)*'|\w+|\S/gm;

/** The lines of each function that a source file marks with BunnySkip. They stay its lines wherever it is inlined. */
export function skippedLines(source: string): [first: number, last: number][] {
  if (!MARKER.test(source)) return [];
  const lineAt = (offset: number): number => source.slice(0, offset).split("\n").length;
  const ranges: [number, number][] = [];
  let [start, depth, isMarked] = [-1, 0, false];
  for (const { 0: lexeme, index } of source.matchAll(LEXEME)) {
    if (lexeme === "BunnySkip" || lexeme === "/*BunnySkip*/") isMarked = true;
    if (/^\s*(?:#|\/[/*])/.test(lexeme)) continue;
    if (start < 0) start = index;
    if (isMarked && lexeme === "{") depth++;
    if (depth > 0 && lexeme === "}" && --depth === 0) ranges.push([lineAt(start), lineAt(index)]);
    if (depth === 0 && /^[;{}]$/.test(lexeme)) [start, isMarked] = [-1, false];
  }
  return ranges;
}
