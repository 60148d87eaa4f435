/** One thread's calls in progress, as its events tell them. */
export class CallStack {
  private readonly functions: number[] = [];
  private readonly addresses: number[] = [];
  /** Returns from calls that were never seen to start: a forked child leaves the frames that it inherited. */
  private inheritedReturns = 0;

  /** Of the next function to be entered. */
  get depth(): number {
    return this.functions.length - this.inheritedReturns;
  }

  get current(): number | undefined {
    return this.functions.at(-1);
  }

  enter(entered: number, address: number): void {
    this.functions.push(entered);
    this.addresses.push(address);
  }

  leave(left: number, address: number): void {
    this.resume(left, address);
    if (this.functions.length === 0) this.inheritedReturns++;
    this.functions.pop();
    this.addresses.pop();
  }

  /** The thread is in `running`, so any deeper calls were left by longjmp. */
  resume(running: number, address: number): void {
    const { functions, addresses } = this;
    let frame = -1;
    // If it is recursive, the call in question is the innermost one that is not below the stack pointer.
    for (let index = functions.length - 1; index >= 0; index--) {
      if (functions[index] !== running) continue;
      if (frame < 0 || addresses[index] >= address) frame = index;
      if (addresses[index] >= address) break;
    }
    if (functions.length > frame + 1) functions.length = addresses.length = frame + 1;
  }
}
