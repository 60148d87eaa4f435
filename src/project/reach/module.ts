import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";

/** A function or a variable. */
export interface Piece {
  start: number;
  end: number;
  names: string[];
  isCode: boolean;
}

/** That a piece names an address in its own module, or a symbol that may be another's. */
export interface Use {
  address?: number;
  symbol?: string;
  /** For a call: the instructions before it, nearest last. */
  before?: string[];
}

const INSTRUCTIONS_KEPT = 12;

export async function outputOf(tool: string, ...args: string[]): Promise<string> {
  const env = { ...process.env, LC_ALL: "C", DEBUGINFOD_URLS: "" };
  return (await promisify(execFile)(tool, args, { encoding: "latin1", maxBuffer: 2 ** 29 - 32, env })).stdout;
}

/** A linked executable or shared library, as binutils show it: its pieces, and what each of them uses. */
export class Module {
  private readonly pieces: Piece[] = [];
  private readonly byName = new Map<string, Piece>();
  private readonly uses = new Map<Piece, Use[]>();
  private readonly relocations = new Map<number, Use>();
  private readonly sections: { name: string; start: number; end: number; offset: number }[] = [];
  private isStripped = false;

  private constructor(private readonly bytes: Buffer) {}

  static async read(path: string): Promise<Module> {
    const module = new Module(readFileSync(path));
    const tables = await outputOf("readelf", "-W", "-S", "-s", "-r", path);
    module.isStripped = !tables.includes("'.symtab'");
    module.readTables(tables);
    module.readCode(await outputOf("objdump", "-d", "--no-show-raw-insn", path));
    return module;
  }

  named(name: string): Piece | undefined {
    return this.byName.get(name);
  }

  /** In a stripped module, code without a name counts as part of the function before it. */
  pieceAt(address: number): Piece | undefined {
    let [low, high] = [0, this.pieces.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.pieces[middle].start <= address) low = middle + 1;
      else high = middle;
    }
    const piece = low > 0 ? this.pieces[low - 1] : undefined;
    const isNameless = this.isStripped && piece?.isCode === true && this.sectionAt(address)?.name === ".text";
    return piece && (address < piece.end || isNameless) ? piece : undefined;
  }

  /** What the loader writes there, as into the table of a library's addresses. */
  relocationAt(address: number): Use | undefined {
    return this.relocations.get(address);
  }

  usesOf(piece: Piece): Use[] {
    return piece.isCode ? (this.uses.get(piece) ?? []) : this.pointersIn(piece.start, piece.end);
  }

  /** What runs before main. */
  constructors(): Use[] {
    const { start = 0, end = 0 } = this.sections.find(({ name }) => name === ".init_array") ?? {};
    return this.pointersIn(start, end);
  }

  stringAt(address: number): string | undefined {
    const section = this.sectionAt(address);
    const start = section && section.offset + address - section.start;
    return start === undefined ? undefined : this.bytes.toString("latin1", start, this.bytes.indexOf(0, start));
  }

  private sectionAt(address: number): Module["sections"][number] | undefined {
    return this.sections.find(({ start, end }) => start <= address && address < end);
  }

  private pointersIn(start: number, end: number): Use[] {
    const section = this.sectionAt(start);
    const isFixed = this.bytes.readUInt16LE(16) === 2;
    const pointers: Use[] = [];
    for (let at = Math.ceil(start / 8) * 8; section && at + 8 <= Math.min(end, section.end); at += 8) {
      // An executable that is loaded at a fixed address needs no relocations for its pointers.
      const use =
        this.relocations.get(at) ??
        (isFixed && { address: Number(this.bytes.readBigUInt64LE(section.offset + at - section.start)) });
      if (use) pointers.push(use);
    }
    return pointers;
  }

  private readTables(text: string): void {
    const hex = (digits: string): number => parseInt(digits, 16);
    for (const [, name, start, offset, size] of text.matchAll(
      /^ +\[ ?\d+\] (\S+) +(?:PROGBITS|INIT_ARRAY) +(\w+) (\w+) (\w+) \w+ +\w*A/gm,
    ))
      this.sections.push({ name, start: hex(start), end: hex(start) + hex(size), offset: hex(offset) });
    for (const [, at, rest] of text.matchAll(/^([0-9a-f]{16}) +\w+ R_\w+ +(.*)$/gm)) {
      const symbol = /^\w+ ([^@ ]+)/.exec(rest)?.[1];
      this.relocations.set(hex(at), symbol === undefined ? { address: hex(rest) } : { symbol });
    }
    const byStart = new Map<number, Piece>();
    for (const [, value, size, type, name] of text.matchAll(
      /^ +\d+: (\w+) +(\w+) (FUNC|IFUNC|OBJECT) +\w+ +\w+ +\d+ ([^@\s]+)/gm,
    )) {
      const piece = byStart.get(hex(value)) ?? {
        start: hex(value),
        end: hex(value) + Number(size),
        names: [],
        isCode: type !== "OBJECT",
      };
      byStart.set(piece.start, piece);
      piece.names.push(name);
      this.byName.set(name, piece);
    }
    for (const piece of [...byStart.values()].sort((a, b) => a.start - b.start)) this.pieces.push(piece);
  }

  private readCode(text: string): void {
    let before: string[] = [];
    for (const [, at, instruction] of text.matchAll(/^ +([0-9a-f]+):\t(.*)$/gm)) {
      const [, target, label, immediate] = (/\b([0-9a-f]+) <([^>]+)>|\$0x([0-9a-f]{6,})/.exec(instruction) ?? []) as (
        string | undefined
      )[];
      const piece = (target ?? immediate) === undefined ? undefined : this.pieceAt(parseInt(at, 16));
      const address = parseInt(target ?? immediate ?? "", 16);
      if (piece && (address < piece.start || address >= piece.end)) {
        const uses = this.uses.get(piece) ?? [];
        this.uses.set(piece, uses);
        const symbol = /^(.+)@plt$/.exec(label ?? "")?.[1];
        uses.push({
          ...(symbol === undefined ? { address } : { symbol }),
          before: /^(?:\w+ )?(?:call|jmp)/.test(instruction) ? before : undefined,
        });
      }
      before = /^(?:call|ret|jmp)/.test(instruction) ? [] : [...before.slice(-INSTRUCTIONS_KEPT), instruction];
    }
  }
}
