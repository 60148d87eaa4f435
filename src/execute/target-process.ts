import { type ChildProcess, spawn } from "node:child_process";
import { closeSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { setImmediate, setTimeout } from "node:timers/promises";
import { addon, PROTOCOL } from "./addon.js";

/** How a process ended: by a signal, or with an exit code. */
export type Ending = { signal: number; code?: undefined } | { signal?: undefined; code: number };

export interface Launch {
  program: string;
  args: readonly string[];
  env: NodeJS.ProcessEnv;
  stdio: [number | "ignore", number | "ignore", number | "ignore"];
  memoryFd: number;
  /** Stay in the process group of the terminal, as an interactive program must. */
  inForeground?: boolean;
}

/** Waiting blocks the thread. It comes up for air this often, so that timers and signals are still served. */
const YIELD_EVERY_MS = 10;
const SHUTDOWN_GRACE_MS = 100;

export function endingOfWaitStatus(status: number): Ending {
  return (status & 0x7f) !== 0 ? { signal: status & 0x7f } : { code: (status >> 8) & 0xff };
}

export function residentBytes(pid: number): number {
  try {
    return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}

/** Of a process or a thread. */
export function isRunning(id: number): boolean {
  try {
    return !/\) [ZX] [^)]*$/.test(readFileSync(`/proc/${id}/stat`, "latin1"));
  } catch {
    return false;
  }
}

function signalIfAlive(pid: number, signal: number | NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended by itself, which is what every signal sent from here is for.
  }
}

/** One start of a target, in a process group of its own, with the doorbell that wakes either side. */
export class TargetProcess {
  ending: Ending | undefined;
  /** Set if the program could not be started at all. */
  launchError: Error | undefined;
  /** The process that runs the runtime's server. It is not the one started here if that is a wrapper script. */
  serverPid: number | undefined;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private readonly doorbell: number;
  private lastYield = 0;

  constructor(launch: Launch) {
    const { ours, theirs } = addon.createDoorbell();
    this.doorbell = ours;
    const stdio = Array.from({ length: PROTOCOL.DOORBELL_FD + 1 }, (_, fd) => launch.stdio.at(fd) ?? "ignore");
    stdio[PROTOCOL.MEMORY_FD] = launch.memoryFd;
    stdio[PROTOCOL.DOORBELL_FD] = theirs;
    // Fixed addresses make runs repeatable, and older sanitizers crash at start-up under wide randomisation.
    const wereFixed = addon.fixChildAddresses(true);
    try {
      this.child = spawn(launch.program, launch.args, { env: launch.env, stdio, detached: !launch.inForeground });
    } finally {
      addon.fixChildAddresses(wereFixed);
      closeSync(theirs);
    }
    this.ended = new Promise((resolve) => {
      this.child.once("error", (error) => {
        this.launchError = error;
        this.ending = { code: 127 };
        resolve();
      });
      this.child.once("exit", (code, signal) => {
        // Node has no name for a real-time signal, and the only one expected here is ours.
        const number = signal ? constants.signals[signal] : PROTOCOL.SIGNAL_INTERRUPT;
        this.ending = code === null ? { signal: number } : { code };
        resolve();
      });
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  ring(): void {
    addon.ring(this.doorbell);
  }

  /** Sleeps until the target rings or ends, or for a few milliseconds. */
  async nap(milliseconds = YIELD_EVERY_MS, cpu?: number): Promise<void> {
    if (!addon.awaitRing(this.doorbell, milliseconds, cpu)) {
      await setTimeout(1);
    } else if (performance.now() - this.lastYield >= YIELD_EVERY_MS) {
      await setImmediate();
      this.lastYield = performance.now();
    }
  }

  /** Asks the running input to print its stack and die. */
  interrupt(): void {
    if (this.serverPid && !this.ending) signalIfAlive(this.serverPid, PROTOCOL.SIGNAL_INTERRUPT);
  }

  /** Ends the target and all that it started. */
  async stop(): Promise<void> {
    if (this.serverPid && !this.ending) {
      // The server can reach descendants that have left the process group.
      signalIfAlive(this.serverPid, PROTOCOL.SIGNAL_SHUTDOWN);
      await Promise.race([this.ended, setTimeout(SHUTDOWN_GRACE_MS, undefined, { ref: false })]);
    }
    if (this.pid !== undefined) signalIfAlive(-this.pid, "SIGKILL");
    this.child.kill("SIGKILL");
    await this.ended;
    closeSync(this.doorbell);
  }
}
