// One fuzzer on one program, with all its processes pinned to one core.
import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  closeSync,
  cpSync,
  existsSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";

function peakMegabytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

export function filesIn(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(folder, entry.name));
}

/** Fuzzers replace files as they go, so a look at the corpus holds on to the new ones with hard links. */
function snapshotter(corpus, folder) {
  const seen = new Set();
  mkdirSync(folder);
  return () =>
    filesIn(corpus).flatMap((file) => {
      if (seen.has(file)) return [];
      const link = join(folder, String(seen.add(file).size));
      try {
        linkSync(file, link);
        return [link];
      } catch {
        return [];
      }
    });
}

export async function runTrial({
  fuzzer,
  programs,
  seeds: given,
  dictionary,
  seconds,
  seed,
  core,
  folder,
  checkpoints = [],
  env = {},
  isDone = () => false,
}) {
  const [seeds, out, logPath] = ["seeds", "out", "log"].map((name) => join(folder, name));
  mkdirSync(seeds, { recursive: true });
  // AFL++ cannot start from nothing.
  if (given) cpSync(given, seeds, { recursive: true });
  else writeFileSync(join(seeds, "seed"), "\n");
  const snapshot = snapshotter(fuzzer.corpus(out), join(folder, "snapshots"));
  const log = openSync(logPath, "a");
  const began = performance.now();
  const snapshots = [];
  const memory = [];
  let child;
  const timers = checkpoints.map((at) =>
    setTimeout(() => {
      snapshots.push(snapshot());
      memory.push(peakMegabytes(child.pid));
    }, at * 1000),
  );
  let megabytes = 0;
  const watch = setInterval(() => {
    megabytes = Math.max(megabytes, peakMegabytes(child.pid));
    if (isDone() && !child.killed) child.kill("SIGINT");
  }, 250);

  let status;
  for (let left = seconds, start = 0; left > 0; start++) {
    const command = fuzzer
      .command({ programs, seconds: left, seed: seed + 1000 * start, seeds, dictionary, out })
      .map(String);
    child = spawn("taskset", ["-c", String(core), ...command], {
      env: { ...process.env, ...fuzzer.env, ...env },
      stdio: ["ignore", log, log],
    });
    [status] = await once(child, "exit");
    left = fuzzer.restarts && status !== 0 && !isDone() ? Math.round(seconds - (performance.now() - began) / 1000) : 0;
  }
  const elapsed = (performance.now() - began) / 1000;
  timers.forEach(clearTimeout);
  clearInterval(watch);
  closeSync(log);
  while (snapshots.length < checkpoints.length) snapshots.push(snapshot());
  return { status, elapsed, megabytes, memory, snapshots, out, log: readFileSync(logPath, "utf8") };
}

/** Works through `jobs` in order, with one at a time on each core. */
export async function onCores(cores, jobs, work) {
  const results = [];
  let next = 0;
  const serve = async (core) => {
    for (let index; (index = next++) < jobs.length;) results[index] = await work(jobs[index], core);
  };
  await Promise.all(cores.split(",").map(serve));
  return results;
}

/** Trial by trial, so that a slow spell of the machine falls on every fuzzer alike. */
export function everyTrial(trials, targets, fuzzers) {
  const seeds = Array.from({ length: trials }, (_, index) => index + 1);
  return seeds.flatMap((seed) => targets.flatMap((target) => fuzzers.map((fuzzer) => ({ seed, target, fuzzer }))));
}
