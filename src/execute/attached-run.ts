import { Artifact } from "../artifact/artifact.js";
import { PROTOCOL } from "./addon.js";
import { type Gates, writeGates } from "./gates.js";
import { checkLaunch } from "./handshake.js";
import { type RingListener, RingReader } from "./ring-reader.js";
import { SharedMemory } from "./shared-memory.js";
import { type Ending, TargetProcess } from "./target-process.js";

export interface AttachedResult {
  pid: number;
  /** Missing if the run was interrupted. */
  ending: Ending | undefined;
  /** The first process to crash, if any did. */
  crashedPid: number | undefined;
}

/** One run of a program as the user would start it, on Bunny's own stdio, with its probes feeding the ring. */
export class AttachedRun {
  private readonly memory = new SharedMemory();
  private readonly knownSites = new Artifact();

  constructor(
    private readonly program: string,
    private readonly args: readonly string[],
  ) {}

  get artifact(): Artifact {
    return this.memory.updateArtifact(this.knownSites);
  }

  /** Lasts until the first process ends. `flush` is called whenever the ring has been read. */
  async run(gates: Gates, listener: RingListener, flush: () => void, signal: AbortSignal): Promise<AttachedResult> {
    const { memory, program, args } = this;
    const ring = new RingReader(memory);
    memory.set("engine_version", PROTOCOL.PROTOCOL_VERSION);
    memory.set("engine_pid", process.pid);
    writeGates(gates, this.artifact, memory);
    const env = { ...process.env, BUNNY_CHANNEL: "attach" };
    const target = new TargetProcess({ program, args, env, stdio: [0, 1, 2], memoryFd: memory.fd, inForeground: true });
    try {
      while (!target.ending && !signal.aborted) {
        await target.nap();
        ring.drain(listener);
        flush();
      }
      ring.drain(listener);
      flush();
      checkLaunch(program, target, memory);
      const ending = signal.aborted ? undefined : target.ending;
      return { pid: target.pid ?? 0, ending, crashedPid: memory.get("crashed_pid") || undefined };
    } finally {
      // Processes that outlive the first go on untraced, and must not wait for room in the ring.
      memory.set("ring_has_reader", 0);
      await target.stop();
      memory.close();
    }
  }
}
