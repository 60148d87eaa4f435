// A rough call graph, from the names in the sources. It only steers the search, so a guess in either direction will do.
import { readFileSync } from "node:fs";
import type { Artifact } from "../../artifact/artifact.js";

/** A place where a function is named. In a table or a macro it has no line, and any function of that file may use it. */
export interface Mention {
  function: number;
  line?: number;
}

const WORD_OR_NOISE = /\/\/.*|\/\*[^]*?\*\/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|\n|([A-Za-z_]\w*)(\s*\()?/g;

/** As a call spells it. */
function plainName(name: string): string {
  return name.replace(/\(.*/s, "").replace(/<.*>/s, "").split("::").at(-1) ?? "";
}

function textOf(path: string): string {
  try {
    return readFileSync(path, "latin1");
  } catch {
    return "";
  }
}

/** Returns a function that lists where a function is named. */
export function mentionsIn({ files, functions }: Artifact): (callee: number) => readonly Mention[] {
  const byName = new Map<string, Mention[]>(functions.map(({ name }) => [plainName(name), []]));
  const byFile = files.map((): number[] => []);
  functions.forEach(({ file }, index) => byFile[file].push(index));
  byFile.forEach((own, file) => {
    const text = own.length > 0 ? textOf(files[file]) : "";
    const atLine: (number[] | undefined)[] = [];
    for (const index of own)
      for (let { line } = functions[index]; line <= functions[index].endLine; line++) (atLine[line] ??= []).push(index);
    let [line, isInMacro] = [1, false];
    for (const { 0: whole, 1: word, 2: bracket, index } of text.matchAll(WORD_OR_NOISE)) {
      const mentions = byName.get(word);
      const within = atLine[line];
      if (word === "define" || (whole === "\n" && !/\\\r?$/.test(text.slice(index - 2, index))))
        isInMacro = word === "define";
      if (mentions && within) for (const caller of within) mentions.push({ function: caller, line });
      else if (mentions && (isInMacro || !bracket)) for (const caller of own) mentions.push({ function: caller });
      if (whole.includes("\n")) line += whole.split("\n").length - 1;
    }
  });
  return (callee) => byName.get(plainName(functions[callee].name)) ?? [];
}
