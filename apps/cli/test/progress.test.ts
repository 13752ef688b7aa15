import { PassThrough } from "node:stream";
import { expect, test, vi } from "vitest";
import { createProgressDisplay } from "../src/progress.js";

function display(isTTY) {
  const clock = { ms: 0 };
  const lines = [];
  const screen = { text: "" };
  const stream = Object.assign(new PassThrough(), { isTTY, columns: 80 });
  stream.on("data", (data) => {
    screen.text += data;
  });
  const log = { debug() {}, warn() {}, info: (line) => lines.push(line) };
  const progress = createProgressDisplay({ log, stream, interactive: isTTY, now: () => clock.ms });
  const report = (seconds, rowsRead, more) => {
    clock.ms = seconds * 1000;
    progress.report("m_1_to_m_2_fill", {
      table: "orders",
      rowsRead,
      rowsWritten: 0,
      totalRows: 900_000,
      done: false,
      ...more,
    });
  };
  return { progress, report, lines, screen };
}

test("logs a plain line now and then, with the rate of this run", () => {
  const { report, lines, screen } = display(false);
  for (let second = 0; second <= 12; second++) report(second, 500_000 + 1000 * second);
  report(22, 522_000, { totalRows: undefined });
  expect(lines).toEqual([
    "m_1_to_m_2_fill: orders: 55%, 502,000 of 900,000 rows, 1,000 rows/s, 6m 38s left",
    "m_1_to_m_2_fill: orders: 56%, 512,000 of 900,000 rows, 1,000 rows/s, 6m 28s left",
    "m_1_to_m_2_fill: orders: 522,000 rows, 1,000 rows/s",
  ]);
  expect(screen.text).toBe("");
});

test("tells the check that follows a sweep from the sweep, and gives it a rate of its own", () => {
  const { report, lines } = display(false);
  report(0, 890_000);
  report(1, 0, { checking: true });
  report(2, 90_000, { checking: true });
  expect(lines).toEqual(["m_1_to_m_2_fill: orders: checking, 10%, 90,000 of 900,000 rows, 90,000 rows/s, 9s left"]);
});

test("says nothing of a job that is over at once", () => {
  const { report, lines } = display(false);
  report(0, 0);
  report(0.1, 50, { done: true });
  expect(lines).toEqual([]);
});

test("draws a bar on a terminal, and erases it at the end", async () => {
  const { report, lines, screen } = display(true);
  report(0, 440_000);
  report(5, 450_000);
  const bar = "[==========----------] 50%, 450,000 of 900,000 rows, 2,000 rows/s, 3m 45s left";
  await vi.waitFor(() => expect(screen.text).toContain(bar), { timeout: 30_000 });
  report(6, 900_000, { done: true });
  await vi.waitFor(() => expect(screen.text.slice(screen.text.lastIndexOf(bar))).toContain("\x1b[2K"));
  expect(lines).toEqual([]);
});
