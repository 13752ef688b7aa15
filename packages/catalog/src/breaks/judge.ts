import { type Break, declared } from "./break.js";

/** What a step, and the chain up to it, declare. */
export interface Declarations {
  /** The step takes the database from this number to the next. */
  readonly from: number;
  /** The database's minimum once the step has run. */
  readonly minSeq: number;
  readonly allow: Readonly<Record<string, string>>;
  /** The first release that no longer uses each retired object. */
  readonly retirements: ReadonlyMap<string, number>;
}

/** The lowest minimum with which a break is accepted: the first release that it does not hurt. */
export function minimumFor(
  found: Pick<Break, "object" | "aliases" | "retiredWith">,
  { from, allow, retirements }: Omit<Declarations, "minSeq">,
): number {
  if ([found.object, ...found.aliases].some((name) => Object.hasOwn(allow, name))) return 0;
  return Math.min(from + 1, ...found.retiredWith.flatMap((name) => retirements.get(name) ?? []));
}

/** The breaks that hurt a release which is still supported. */
export function unexcused(breaks: readonly Break[], declarations: Declarations): Break[] {
  return breaks.filter((found) => minimumFor(found, declarations) > declarations.minSeq);
}

/** For each break: what it is, whom it hurts, the safe way, and the declarations that would accept it. */
export function explainBreaks(breaks: readonly Break[], declarations: Declarations): string {
  return breaks.map((found) => explain(found, declarations)).join("\n");
}

function explain(found: Break, declarations: Declarations): string {
  const { from, minSeq } = declarations;
  const minimum = minimumFor(found, declarations);
  const releases = minSeq === minimum - 1 ? `release ${minSeq}` : `releases ${minSeq} to ${minimum - 1}`;
  const remedies =
    minimum <= from
      ? [`Safe way: release ${minimum} retired it, so declare \`min-seq ${minimum}\` (\`minSeq\` in TypeScript).`]
      : [
          `Safe way: ${found.advice}`,
          `Or declare \`min-seq ${minimum}\`, which gives up rolling back past this step; ` +
            `or \`allow ${declared(found.object)} <reason>\`, if it is known to be harmless.`,
        ];
  return [`  - ${found.problem} This breaks ${releases}.`, ...remedies].join("\n    ");
}
