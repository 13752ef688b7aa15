import { outlineOf, type Section } from "./outline.js";
import type { VerifyReport } from "./report.js";

export function formatText(report: VerifyReport): string {
  const { verdict, minimum, grid, legend, sections } = outlineOf(report);
  const widths = (grid[0] ?? []).map((_, column) => Math.max(...grid.map((row) => row[column]?.length ?? 0)));
  const matrix = grid.map((row) => row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join("  "));
  return [matrix.join("\n"), legend, ...sections.map(formatSection), `${minimum}\n${verdict}`].join("\n\n");
}

export function formatSection({ title, items }: Section): string {
  const entries = items.map(({ heading, lines }) =>
    [`  ${heading}`, ...lines.flatMap((line) => line.split("\n"))].join("\n    "),
  );
  return [`${title}:`, ...entries].join("\n");
}

/** For a comment on a pull request. */
export function formatMarkdown(report: VerifyReport): string {
  const { verdict, minimum, grid, legend, sections } = outlineOf(report);
  const [header = [], ...rows] = grid.map((row) =>
    row.map((cell) => (cell === "BREAK" ? "**BREAK**" : escapeMarkdown(cell))),
  );
  const table = [header, header.map(() => "---:"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  const lists = sections.map(({ title, items }) => {
    const entries = items.map(({ heading, lines }) =>
      [`- **${escapeMarkdown(heading)}**`, ...lines.flatMap((line) => line.split("\n")).map(escapeMarkdown)].join(
        "  \n  ",
      ),
    );
    return `### ${title}\n\n${entries.join("\n")}`;
  });
  const title = `## Rollback proof: ${!report.ok ? "failed" : report.unproven.length > 0 ? "passed, with gaps" : "passed"}`;
  return [title, escapeMarkdown(`${verdict} ${minimum}`), table.join("\n"), escapeMarkdown(legend), ...lists].join(
    "\n\n",
  );
}

/** Leaves code spans as they are, and the underscores inside names, which mean nothing there. */
function escapeMarkdown(text: string): string {
  return text.replace(/`[^`]*`|[\\*<>|[\]@#~]|(?<!\w)_|_(?!\w)/g, (mark) => (mark.length > 1 ? mark : `\\${mark}`));
}
