// Reads the x86-64 assembly that gcc and clang write, in AT&T syntax. The text is Latin-1: one character for each byte.
import { resolve } from "node:path";
import { bytesOf } from "../lex/literals.js";

export interface Place {
  path: string;
  line: number;
  column: number;
}

export interface Instruction {
  /** Of its line, or lines: a stretch of inline assembly is one instruction, whose mnemonic is "asm". */
  start: number;
  end: number;
  mnemonic: string;
  operands: string[];
  labels: { name: string; start: number }[];
  place: Place | undefined;
  /** The statements that begin here. */
  statements: Place[];
  /** It is the first of a part that lies in another section, so nothing falls into it. */
  startsPart: boolean;
  /** Where the text next leaves its section. */
  section: { end: number };
}

export interface Routine {
  symbol: string;
  /** The linker keeps one copy of it, from whichever object comes first. */
  isFolded: boolean;
  instructions: Instruction[];
}

export interface Reference {
  name: string;
  /** Of the name, in the text. */
  start: number;
}

export interface Datum {
  strings: string[];
  /** The symbols and labels that it holds the addresses of, in order. */
  references: Reference[];
}

export interface Listing {
  routines: Routine[];
  data: Map<string, Datum>;
  landingPads: Set<string>;
}

const SECTION = /^\.(?:section|text|data|bss|pushsection|popsection|previous)$/;
const NEXT_SECTION = /\n\t\.(?:section|text|data|bss)\b/g;
const PREFIX = /^(?:(?:rep\w*|lock|notrack|bnd|data16|rex64|cs|ds)[;\s]+)+/;
const STRING = /"(?:[^"\\]|\\.)*"/g;

export function symbolsIn(text: string): string[] {
  return text.match(/(?<![%\w.@])[A-Za-z_.][\w.$]*/g) ?? [];
}

class Reader {
  readonly listing: Listing = { routines: [], data: new Map(), landingPads: new Set() };
  private readonly functions = new Set<string>();
  private readonly paths = new Map<string, string>();
  private sectionName = ".text";
  private isCode = true;
  private section = { end: 0 };
  private datum: Datum | undefined;
  private inline: Instruction | undefined;
  private isInline = false;
  private place: Place | undefined;
  private isStatement = true;
  private pending: Pick<Instruction, "labels" | "statements" | "startsPart"> = Reader.nothingPending();
  private differences: string[][] = [];

  constructor(
    private readonly text: string,
    private readonly directory: string,
  ) {}

  private static nothingPending(): Reader["pending"] {
    return { labels: [], statements: [], startsPart: false };
  }

  read(): Listing {
    const { text } = this;
    for (let start = 0, end; start < text.length; start = end) {
      end = text.indexOf("\n", start) + 1 || text.length;
      const wasDebugging = this.sectionName.startsWith(".debug");
      this.readLine(text.slice(start, end).trim(), start, end);
      if (wasDebugging || !this.sectionName.startsWith(".debug")) continue;
      // Most of the text is debugging information.
      NEXT_SECTION.lastIndex = end - 1;
      end = (NEXT_SECTION.exec(text)?.index ?? text.length) + 1;
      this.sectionName = "";
    }
    this.section.end = text.length;
    return this.listing;
  }

  private readLine(line: string, start: number, end: number): void {
    if (line === "#APP") {
      this.isInline = true;
      this.inline = this.addInstruction("asm", [], start, end);
    } else if (this.isInline && !line.startsWith(".loc ") && !line.startsWith(".file ")) {
      this.isInline = line !== "#NO_APP";
      this.inline?.operands.push(line);
      if (this.inline) this.inline.end = end;
    } else if (line !== "" && !line.startsWith("#")) {
      const [word] = /^\S+/.exec(line) ?? [""];
      if (word.endsWith(":")) this.readLabel(word.slice(0, -1), start);
      else if (word.startsWith(".")) this.readDirective(word, line.slice(word.length).trim(), start, end);
      else this.readInstruction(line, start, end);
    }
  }

  private readLabel(name: string, start: number): void {
    if (!this.isCode) {
      this.listing.data.set(name, (this.datum = { strings: [], references: [] }));
    } else if (!this.functions.has(name) && !name.includes(".cold")) {
      this.pending.labels.push({ name, start });
    } else if (name.includes(".cold")) {
      this.pending.startsPart = true;
    } else {
      this.listing.routines.push({ symbol: name, isFolded: this.sectionName.includes("comdat"), instructions: [] });
      this.pending = Reader.nothingPending();
      this.place = undefined;
    }
  }

  private readInstruction(line: string, start: number, end: number): void {
    const [, mnemonic = "", rest = ""] = /^(\w+)\s*([^#]*)/.exec(line.replace(PREFIX, "")) ?? [];
    this.addInstruction(mnemonic, rest === "" ? [] : rest.trim().split(/,\s*(?![^(]*\))/), start, end);
  }

  private addInstruction(mnemonic: string, operands: string[], start: number, end: number): Instruction | undefined {
    if (!this.isCode) return undefined;
    const { labels, statements, startsPart } = this.pending;
    const { place, section } = this;
    const instruction = { start, end, mnemonic, operands, labels, statements, startsPart, place, section };
    this.listing.routines.at(-1)?.instructions.push(instruction);
    this.pending = Reader.nothingPending();
    return instruction;
  }

  private readDirective(name: string, rest: string, start: number, end: number): void {
    if (name === ".loc") {
      const [file, line, column] = rest.split(/\s+/, 3);
      const setting = rest.indexOf("is_stmt ");
      if (setting >= 0) this.isStatement = rest[setting + 8] === "1";
      if (line === "0") return;
      this.place = { path: this.paths.get(file) ?? "", line: Number(line), column: Number(column) || 0 };
      if (this.isStatement) this.pending.statements.push(this.place);
    } else if (name === ".file") {
      const parts = Array.from(rest.matchAll(STRING), ([part]) => Buffer.from(bytesOf(part), "latin1").toString());
      this.paths.set(rest.split(/\s/)[0], resolve(this.directory, ...parts.slice(0, 2)));
    } else if (name === ".type") {
      if (/[@%]function/.test(rest)) this.functions.add(rest.split(",")[0]);
    } else if (SECTION.test(name)) {
      this.section.end = start;
      this.section = { end };
      this.sectionName = name === ".section" ? rest : name;
      this.isCode = this.sectionName.startsWith(".text") || /,\s*"a\w*x/.test(rest);
      this.datum = undefined;
    } else if (this.isCode) {
      // A prefix, which must stay with its instruction.
      if (name === ".byte" || name === ".value") this.addInstruction("prefix", [], start, end);
    } else if (this.sectionName.startsWith(".gcc_except_table")) {
      this.readCallSite(rest);
    } else if (name === ".string" || name === ".ascii" || name === ".asciz") {
      this.readString(name, bytesOf(rest.match(STRING)?.[0] ?? '""'));
    } else if (name === ".quad" || name === ".long") {
      const symbol = symbolsIn(rest.split("#")[0]).at(0);
      if (symbol)
        this.datum?.references.push({
          name: symbol,
          start: this.text.indexOf(symbol, this.text.indexOf(name, start) + name.length),
        });
    }
  }

  /** A long string comes in several pieces. */
  private readString(directive: string, bytes: string): void {
    const strings = this.datum?.strings ?? [];
    const [first, ...others] = (directive === ".ascii" ? bytes : `${bytes}\0`).split("\0");
    strings.push((strings.pop() ?? "") + first, ...others);
  }

  /** Each is three differences of labels: its start, its length, and its landing pad if it has one. */
  private readCallSite(value: string): void {
    const pair = /^([\w.]+)-([\w.]+)/.exec(value)?.slice(1) ?? [];
    const [start, length] = (this.differences = [...this.differences.slice(-2), pair]);
    if (this.differences.length === 3 && pair.length > 0 && start.length > 0 && length[1] === start[0])
      this.listing.landingPads.add(pair[0]);
  }
}

export function readListing(text: string, directory: string): Listing {
  return new Reader(text, directory).read();
}
