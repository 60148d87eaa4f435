// Answers the questions of the files in cmake/ that CMake's own language is too poor for. It prints a line, or nothing.
import { readFileSync } from "node:fs";
import { toolchainOfPreset } from "../project/presets.js";
import { adviceOn } from "../project/shipped-harnesses.js";
import { printableLine } from "../report/text.js";

const [question, folder, count] = process.argv.slice(2);
// CMake tells a toolchain file nothing of its preset.
const cmakeWords = (): string[] => readFileSync(`/proc/${process.ppid}/cmdline`, "utf8").split("\0");
console.log(
  question === "preset"
    ? (toolchainOfPreset(folder, cmakeWords()) ?? "")
    : printableLine(adviceOn(folder, Number(count)) ?? ""),
);
