import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The absolute path of a file of this package, wherever it is installed. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../${relative}`, import.meta.url));
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string }).version;
}
