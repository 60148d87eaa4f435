// Runs the given test files, or all, with Node's runner. tap's own loads TypeScript for each file, which takes minutes in all.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const folder = import.meta.dirname;
const all = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".test.js"));
const files = process.argv.length > 2 ? process.argv.slice(2) : all.map((name) => join(folder, name));
const { status } = spawnSync(process.execPath, ["--test", "--test-concurrency=2", "--test-reporter=spec", ...files], {
  env: { TAP_TIMEOUT: "300", ...process.env },
  stdio: "inherit",
});
process.exitCode = status ?? 1;
