import { stripVTControlCharacters } from "node:util";
import type { Outcome } from "./workspace.js";

/** Messages take the form of a compiler's, so that editors and CI logs pick them up. */
function print(severity: string, message: string): void {
  process.stderr.write(`bunny-cc: ${severity}: ${message}\n`);
}

export function note(message: string): void {
  print("note", message);
}

export function warn(message: string): void {
  print("warning", message);
}

export function reportError(message: string): void {
  print("error", message);
}

/** Shows what a quiet step printed after all, and returns its exit status. */
export function relay({ status, stderr }: Outcome): number {
  if (stderr.length > 0) process.stderr.write(stderr);
  return status;
}

export function firstError(stderr: Buffer): string {
  const lines = stripVTControlCharacters(stderr.toString()).split("\n");
  return (lines.find((line) => /error/i.test(line)) ?? lines[0]).slice(0, 300);
}
