/** The fields of a `google.protobuf.Timestamp`. */
export interface Instant {
  readonly seconds: bigint;
  readonly nanos: number;
}

// The years 1 to 9999, which is all that a valid Timestamp may hold.
const FIRST_SECOND = -62_135_596_800;
const LAST_SECOND = 253_402_300_799;
const DAY = 86_400;

/** The instant in UTC as Postgres prints a `timestamp`, rounded to the microsecond, halves up. Null if it is invalid. */
export function formatTimestamp(instant: Instant): string | null {
  const { nanos } = instant;
  let seconds = Number(instant.seconds);
  if (!(seconds >= FIRST_SECOND && seconds <= LAST_SECOND && nanos >= 0 && nanos < 1e9)) return null;
  let micros = Math.floor((nanos + 500) / 1000);
  if (micros === 1e6) [seconds, micros] = [seconds + 1, 0];
  const day = Math.floor(seconds / DAY);
  const time = seconds - day * DAY;
  const clock = `${twoDigits(time / 3600)}:${twoDigits((time / 60) % 60)}:${twoDigits(time % 60)}`;
  return `${formatDay(day)} ${clock}${formatFraction(micros)}`;
}

function formatDay(day: number): string {
  const date = new Date(day * DAY * 1000);
  const year = String(date.getUTCFullYear()).padStart(4, "0");
  return `${year}-${twoDigits(date.getUTCMonth() + 1)}-${twoDigits(date.getUTCDate())}`;
}

function formatFraction(micros: number): string {
  if (micros === 0) return "";
  let digits = 1e6 + micros;
  while (digits % 10 === 0) digits /= 10;
  return `.${String(digits).slice(1)}`;
}

function twoDigits(value: number): string {
  return value < 10 ? `0${value | 0}` : `${value | 0}`;
}
