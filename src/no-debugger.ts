/** Node opens a debugger's port on SIGUSR1 unless something listens for it, and scripts send that signal to fuzzers. */
export function keepDebuggerShut(): void {
  process.on("SIGUSR1", () => undefined);
}
