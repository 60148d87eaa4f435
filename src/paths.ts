import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The absolute path of a file of this package, wherever it is installed. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../${relative}`, import.meta.url));
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string }).version;
}

/** The absolute path of something cmake-js built: the addon, the runtime or a helper program. */
export function nativePath(name: string): string {
  return packagePath(`build/Release/${name}`);
}
