import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { SOURCE_FILE } from "../../project/tree.js";
import { writeResult } from "../../store/files.js";
import { nameOfInput } from "../../store/input-files.js";

/** The hash of each harness as it was written. */
const RECORD = ".written";

/** The folder of generated harnesses. One that the user has edited, or put there, is theirs. */
export class GeneratedFiles {
  private readonly hashes: Set<string>;

  constructor(private readonly folder: string) {
    mkdirSync(folder, { recursive: true });
    const record = join(folder, RECORD);
    this.hashes = new Set(existsSync(record) ? readFileSync(record, "utf8").split("\n") : []);
  }

  /** Removes those of an earlier run that are as it wrote them, and returns the rest. */
  clear(): string[] {
    const paths = readdirSync(this.folder).flatMap((name) => (SOURCE_FILE.test(name) ? join(this.folder, name) : []));
    for (const path of paths) this.remove(path);
    return paths.filter(existsSync);
  }

  write(name: string, text: string): string {
    this.hashes.add(nameOfInput(Buffer.from(text)));
    writeResult(join(this.folder, RECORD), [...this.hashes].join("\n"));
    writeResult(join(this.folder, name), text);
    return join(this.folder, name);
  }

  remove(path: string): void {
    if (this.hashes.has(nameOfInput(readFileSync(path)))) rmSync(path);
  }
}
