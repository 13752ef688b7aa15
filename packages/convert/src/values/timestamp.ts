/** The fields of a `google.protobuf.Timestamp`. */
export interface Instant {
  readonly seconds: bigint;
  readonly nanos: number;
}

// The years 1 to 9999, which is all that a valid Timestamp may hold.
const FIRST_SECOND = -62_135_596_800;
const LAST_SECOND = 253_402_300_799;
const DAY = 86_400;
const ZERO = 0x30;
// A backfill formats one for each row, and filling in a template is several times cheaper than joining strings.
const text = Buffer.from("00000-00-00 00:00:00.000000");

/** The instant in UTC as Postgres prints a `timestamp`, rounded to the microsecond, halves up. Null if it is invalid. */
export function formatTimestamp(instant: Instant): string | null {
  const { nanos } = instant;
  let seconds = Number(instant.seconds);
  if (!(seconds >= FIRST_SECOND && seconds <= LAST_SECOND && nanos >= 0 && nanos < 1e9)) return null;
  let micros = Math.floor((nanos + 500) / 1000);
  if (micros === 1e6) [seconds, micros] = [seconds + 1, 0];
  const day = Math.floor(seconds / DAY);
  const time = seconds - day * DAY;
  const date = new Date(day * DAY * 1000);
  const year = date.getUTCFullYear();
  // Rounding may reach the year 10000, so there is room for a fifth digit.
  writeDigits(0, 5, year);
  writeDigits(6, 8, date.getUTCMonth() + 1);
  writeDigits(9, 11, date.getUTCDate());
  writeDigits(12, 14, time / 3600);
  writeDigits(15, 17, (time / 60) % 60);
  writeDigits(18, 20, time % 60);
  writeDigits(21, 27, micros);
  let end = micros === 0 ? 20 : 27;
  while (end > 20 && text[end - 1] === ZERO) end--;
  return text.toString("latin1", year > 9999 ? 0 : 1, end);
}

function writeDigits(start: number, end: number, value: number): void {
  for (let at = end - 1, rest = value | 0; at >= start; at--, rest = (rest / 10) | 0) text[at] = ZERO + (rest % 10);
}
