import { inspect } from "node:util";

/** What a transform makes of one row: its new content, or a word. */
export type Verdict<Update> = Update | "skip" | "delete";

/** Forgetting to return must not pass for "skip". */
export function checkVerdict<Update>(verdict: Verdict<Update>, expected: string): Verdict<Update> {
  if (verdict === "skip" || verdict === "delete" || (typeof verdict === "object" && verdict !== null)) return verdict;
  throw new Error(`expected the function to return ${expected}, "skip" or "delete"; found ${inspect(verdict)}`);
}
