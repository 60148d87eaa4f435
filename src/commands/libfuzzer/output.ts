import { printable, printableLine } from "../../report/text.js";
import { writeResult } from "../../store/files.js";

export const EXIT = { clean: 0, error: 1, interrupted: 72 };
const LONGEST_BASE64 = 256;

export function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function warn(message: string): void {
  say(`WARNING: ${printableLine(message)}`);
}

export function saveArtifact(line: { flags: ReadonlyMap<string, string> }, name: string, input: Uint8Array): string {
  const prefix = line.flags.get("artifact_prefix") ?? "./";
  const exact = line.flags.get("exact_artifact_path") ?? "";
  const path = exact === "" ? prefix + name : exact;
  const base64 = `Base64: ${Buffer.from(input).toString("base64")}`;
  try {
    writeResult(path, input);
  } catch (error) {
    say(`ERROR: ${(error as Error).message}\n${base64}`);
    return path;
  }
  say(
    `artifact_prefix='${prefix}'; Test unit written to ${path}${input.length <= LONGEST_BASE64 ? `\n${base64}` : ""}`,
  );
  return path;
}
