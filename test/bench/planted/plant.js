// Puts bugs into a copy of a target's sources, and reads when they were found.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../../dist/paths.js";
import { build } from "../builds.js";
import { CACHE } from "../packages.js";
import { sourceArguments, sourcesOf } from "../targets.js";
import { BUGS } from "./bugs.js";

const HEADER = packagePath("test/bench/planted/planted.h");
const SCOREBOARD_SOURCE = packagePath("test/bench/planted/scoreboard.c");
const SCOREBOARD_SIZE = 4096;
const MENDED = 1n;

/** `text` with the bug on lines of its own. */
function withBug(text, { name, within, after, code }, number) {
  const start = text.search(new RegExp(String.raw`^(?:\w.*\W)?${within}\([^;{]*\{`, "m"));
  const match = start < 0 ? null : after.exec(text.slice(start));
  if (!match) throw new Error(`${name} has no place: ${within} has changed.`);
  const at = start + match.index + match[0].length;
  const lines = code.replaceAll(/; +/g, ";\n");
  return `${text.slice(0, at)}\nif (planted_begin(${number})) {\n${lines}\nplanted_end(); }${text.slice(at)}`;
}

/** A file with all of its bugs, but for the one that is `leftOut`. */
export function plantedText(target, file, leftOut) {
  return BUGS[target].reduce(
    (text, bug, number) => (bug.file === file && bug !== leftOut ? withBug(text, bug, number) : text),
    readFileSync(join(sourcesOf(target), file), "latin1"),
  );
}

/** Returns the folder of the copy. */
export function plant(target) {
  const folder = join(CACHE, "planted", target);
  rmSync(folder, { recursive: true, force: true });
  cpSync(sourcesOf(target), folder, { recursive: true });
  for (const file of new Set(BUGS[target].map(({ file }) => file)))
    writeFileSync(join(folder, file), plantedText(target, file), "latin1");
  return folder;
}

export function buildPlanted(buildName, target, folder) {
  const headers = BUGS[target].map(({ file }) => file).filter((file) => file.endsWith(".h"));
  return build(buildName, `${target}-planted`, [`-include${HEADER}`, ...sourceArguments(target, folder)], {
    sanitize: true,
    plainSources: [SCOREBOARD_SOURCE],
    headers: [...new Set(headers)].map((file) => readFileSync(join(folder, file))),
  });
}

/** Only the bugs that are `sought` are live. Returns the variable that names it. */
export function writeScoreboard(path, target, sought) {
  const board = Buffer.alloc(SCOREBOARD_SIZE);
  BUGS[target].forEach((bug, number) => board.writeBigInt64LE(sought.includes(bug) ? 0n : MENDED, 8 * number));
  writeFileSync(path, board);
  return { PLANTED_SCOREBOARD: path };
}

/** Seconds from `began`, or Infinity. */
export function secondsTo(path, target, bug, began) {
  const foundAt = readFileSync(path).readBigInt64LE(8 * BUGS[target].indexOf(bug));
  return foundAt > MENDED ? (Number(foundAt) - began) / 1000 : Infinity;
}
