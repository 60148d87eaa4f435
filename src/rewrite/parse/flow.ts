import type { Expression, Flow } from "./syntax.js";

/** The flow of two pieces of code that run in turn. */
export function inTurn(first: Flow, second: Flow): Flow {
  return first === "passes" ? second : first;
}

/** Whether the two outcomes of a condition that is no `&&`, `||` or `!` are counted. */
export function isDecision(leaf: Expression): boolean {
  return !leaf.constant && leaf.type.kind !== "vector";
}

/** The flow of an expression whose truth decides a branch. */
export function branchFlow(condition: Expression): Flow {
  return inTurn(condition.flow, isDecision(condition) ? "decides" : "blocks");
}

/** Counting `condition ?: otherwise` takes a temporary, and so a block and a known kind of type. */
export function canHold(condition: Expression): boolean {
  return isDecision(condition) && !condition.pinned && condition.type.kind !== "unknown";
}
