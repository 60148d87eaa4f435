// The engine's side of rerunning main in one process: see runtime/rerun/rerun.h.
import { PROTOCOL } from "./addon.js";
import type { SharedMemory } from "./shared-memory.js";
import type { Target } from "./target.js";

export function allowReruns(
  { alwaysForks, socket, inputFile, mayBeUninstrumented }: Target,
  memory: SharedMemory,
): void {
  if (alwaysForks || socket || mayBeUninstrumented) return;
  memory.set("rerun", PROTOCOL.RERUN_ALLOWED | (inputFile === undefined ? 0 : PROTOCOL.RERUN_NEEDS_FILE));
}

/** One line, if the runtime has turned to forks for good. */
export function explainForks(memory: SharedMemory): string | undefined {
  const reasons: Partial<Record<number, string>> = {
    [PROTOCOL.FORKS_THREAD]: "it starts threads",
    [PROTOCOL.FORKS_PROCESS]: "it starts other processes",
    [PROTOCOL.FORKS_SOCKET]: "it opens sockets",
    [PROTOCOL.FORKS_CALL]: `its system call ${memory.get("refused_call")} cannot be undone`,
    [PROTOCOL.FORKS_MEMORY]: "it uses too much memory to put back",
    [PROTOCOL.FORKS_DIFFERENCE]: "it behaves differently when main is rerun in one process",
    [PROTOCOL.FORKS_SANITIZER]: "its sanitizer's state cannot be put back",
    [PROTOCOL.FORKS_UNSUPPORTED]: "this system lacks what rerunning main in one process takes",
  };
  const reason = memory.get("rerun") === 0 ? undefined : reasons[memory.get("fork_reason")];
  return reason && `The program is forked for each input, which is slower: ${reason}.`;
}
