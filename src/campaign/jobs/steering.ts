import type { Engine } from "../../engine/engine.js";
import type { Executor } from "../../execute/executor.js";
import { PlacedChange } from "../../project/changes/aims.js";
import type { Changes } from "../../project/changes/diff.js";

/** Keeps an engine aimed at a change, as its target loads more code. */
export class Steering {
  private placed: { change: PlacedChange; unitCount: number; isAimed: boolean } | undefined;

  constructor(
    private readonly changes: Changes,
    private readonly executor: Executor,
    private readonly engine: Engine,
  ) {}

  /** Whether the program can get to the change, or depends on it otherwise. */
  get reachesChange(): boolean {
    return this.placed?.change.isUnplaced === true || this.engine.focus.isInSight;
  }

  /** Before the starting inputs, so that the engine notes which of them come to the change. */
  prepare(): void {
    this.engine.focus.aimAt(this.place().change.aims(() => true));
  }

  update(): void {
    const { corpus, focus } = this.engine;
    const placed = this.place();
    if (!placed.isAimed) focus.aimAt(placed.change.aims((counter) => corpus.shortest[counter] !== undefined));
    placed.isAimed = true;
  }

  private place(): NonNullable<Steering["placed"]> {
    const { artifact } = this.executor;
    if (this.placed?.unitCount !== artifact.unitCount)
      this.placed = { change: new PlacedChange(this.changes, artifact), unitCount: artifact.unitCount, isAimed: false };
    return this.placed;
  }
}
