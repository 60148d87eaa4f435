import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";

export const BUNDLE_VERSION = 1;
export const MANIFEST_FILE = "bunny-bundle.json";

/** Where a bundle keeps each kind of file. `sources` mirrors the absolute paths of the machine that built it. */
export const PLACES = {
  programs: "bin",
  libraries: "lib",
  seeds: "seeds",
  dictionary: "dictionary",
  parts: "parts",
  sources: "sources",
} as const;

/** How the program is to be run. Options on the command line override these. */
export interface BundleSettings {
  args: readonly string[];
  fuzzTarget?: string;
  timeoutMs?: number;
  stallMs?: number;
  memoryLimitBytes?: number;
  maxLength?: number;
  socket?: { kind: "tcp" | "udp" | "listen"; host: string; port: number };
  inputFile?: string;
  uninstrumented?: boolean;
}

export interface Manifest {
  formatVersion: number;
  /** As Node names it, such as "x64". */
  architecture: string;
  program: string;
  settings: BundleSettings;
  /** The SHA-256 of every other file. */
  files: Record<string, string>;
  /** That of this manifest's other fields. */
  sha256: string;
}

export function digestOf({ formatVersion, architecture, program, settings, files }: Omit<Manifest, "sha256">): string {
  return createHash("sha256")
    .update(JSON.stringify([formatVersion, architecture, program, settings, files]))
    .digest("hex");
}

export async function hashFile(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}
