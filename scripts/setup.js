// Makes a checkout ready to run: installs what is missing, and brings the build up to date.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

function npm(...args) {
  const result = spawnSync("npm", args, { cwd: root, encoding: "utf8" });
  if (result.status === 0) return;
  console.error(`npm ${args.join(" ")} failed:\n${result.error?.message ?? result.stdout + result.stderr}`);
  console.error("Building Bunny takes Node 20.17 or newer, CMake 3.21 or newer, make, gcc and g++.");
  process.exit(2);
}

if (!existsSync(`${root}node_modules/.bin/tsc`)) {
  console.log("Installing dependencies...");
  npm("ci", "--include=dev", "--ignore-scripts");
}
if (!existsSync(`${root}build/Release/complete`)) console.log("Building Bunny...");
npm("run", "build");
