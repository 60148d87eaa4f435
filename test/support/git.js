import { mustRun } from "./index.js";

/** Runs git with none of the user's settings, and returns what it prints. */
export function git(cwd, ...args) {
  const env = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_SYSTEM: "/dev/null" };
  return mustRun("git", ["-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args], {
    cwd,
    env,
  }).stdout.trim();
}

/** Commits all that is in a folder, which it first makes a checkout if it is none. */
export function commitAll(cwd) {
  git(cwd, "init", "--quiet", "--initial-branch=main");
  git(cwd, "add", "--all");
  git(cwd, "commit", "--quiet", "--message=work");
}
