import { inPages, type Selection } from "../keys.js";

// The order in which a sweep meets rows. An updated row needs no new index entries if its new version fits on its own
// page, but a full page has room only once an earlier version there is dead. So each page's rows are dealt out to
// several strands, which pass over the table one behind another. The first strand's rows move away, and each later
// strand writes into the room that the one before it has left.

const STRANDS = 6;
/**
 * One more strand, with no rows, comes last. Its reading clears away the dead versions while their pages are still
 * dirty. Otherwise the next reader would, and every page would be written a second time.
 */
const VISITS = STRANDS + 1;
/** Far enough for the strand ahead to have committed, and near enough for its pages to be cached still. */
export const GAP_PAGES = 1024;

/** A stretch of the first strand's way, in pages. It runs on past the table's end until the last strand is through. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

export function sweepEnd(pages: number): number {
  return pages + (VISITS - 1) * GAP_PAGES;
}

/** The rows that each strand meets during `span`, in a table of `pages`. */
export function strandsIn({ from, to }: Span, pages: number): Selection[] {
  const [starts, ends] = [positions(from, pages), positions(to, pages)];
  return starts.flatMap((start, strand): Selection[] => {
    if (start === ends[strand]) return [];
    // The last byte of an address is the low byte of the row's number on its page.
    return [
      (t) =>
        `${inPages(start, ends[strand] as number)(t)} AND get_byte(tidsend(${t}.ctid), 5) % ${STRANDS} = ${strand}`,
    ];
  });
}

/** From 0 to 1. */
export function shareSwept(cut: number, pages: number): number {
  return positions(cut, pages).reduce((total, page) => total + page, 0) / (VISITS * pages);
}

function positions(lead: number, pages: number): number[] {
  return Array.from({ length: VISITS }, (_, strand) => Math.min(Math.max(lead - strand * GAP_PAGES, 0), pages));
}
