import { reasonToAllow, record, recordHazard } from "../record.js";
import type { Stage } from "../stage.js";
import { withCatalogHazards } from "./catalog.js";
import type { Change } from "./change.js";
import { findDataHazards } from "./data.js";
import { findRetirementHazards, findSequenceHazards } from "./inserts.js";
import { warnOfWriteBlocks } from "./locks.js";
import { findMessageHazards } from "./messages.js";
import { findStatementHazards } from "./statements.js";
import { warnOfSurprises } from "./surprises.js";
import { noteUntriedWrites } from "./untried.js";

/** Records all that a step, just applied, does to the releases. */
export async function judgeStep(stage: Stage, change: Change): Promise<void> {
  const { step } = change;
  // Before the statements, which draw from the sequences too.
  const ofSequences = await findSequenceHazards(stage, change);
  const observed = [...findDataHazards(stage, change), ...(await findStatementHazards(stage, change))];
  const hazards = [
    ...(await withCatalogHazards(stage, change, observed)),
    ...ofSequences,
    ...findMessageHazards(stage, change),
  ];
  for (const hazard of hazards) recordHazard(stage, step, hazard);
  recordRefusal(stage, change);
  // These hurt the step's own release, so no minimum excuses them.
  for (const hazard of findRetirementHazards(stage, change)) {
    const releases = { from: stage.release, to: stage.release };
    if (reasonToAllow(step, hazard) === undefined) record(stage, "breaks", step, { ...hazard, releases });
  }
  await noteUntriedWrites(stage, change);
  warnOfWriteBlocks(stage, change);
  warnOfSurprises(stage, change);
}

function recordRefusal(stage: Stage, { step, refusal }: Change): void {
  if (!refusal || stage.findings.breaks.some((found) => found.step === step.name && found.kind === "catalog")) return;
  record(stage, "breaks", step, {
    kind: "catalog",
    object: null,
    problem: "Part-way through, the step breaks a supported release, and `migrate` would stop it there.",
    evidence: refusal.message,
    advice: "Put the statements that belong together in a step that runs in one transaction.",
  });
}
