// Runs the tests as on a machine that has only Node, CMake and gcc. With --load, every core is kept busy instead.
import { spawn, spawnSync } from "node:child_process";
import { availableParallelism } from "node:os";
import { packagePath } from "../../dist/paths.js";
import { folderOfTools, REQUIRED_TOOLS } from "../support/tools.js";

const isLoaded = process.argv.includes("--load");
const env = isLoaded ? process.env : { ...process.env, PATH: folderOfTools(REQUIRED_TOOLS), CI: undefined };
const busyUntilOrphaned = "for (const parent = process.ppid; process.ppid === parent; );";
const load = Array.from({ length: isLoaded ? availableParallelism() : 0 }, () =>
  spawn(process.execPath, ["-e", busyUntilOrphaned]),
);
const files = process.argv.slice(2).filter((word) => word !== "--load");
process.exitCode = spawnSync(process.execPath, [packagePath("test/run.js"), ...files], {
  env,
  stdio: "inherit",
}).status;
for (const child of load) child.kill();
