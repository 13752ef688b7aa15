/** A value's text in the form that does not depend on which of two compatible types prints it. */
export function comparable(oldType: string, newType: string, value: string | null): string | null {
  if (value === null || oldType === newType) return value;
  if (oldType.startsWith("real"))
    return value.replace(/-?[\d.]+(e[-+]?\d+)?/g, (number) => String(Math.fround(Number(number))));
  if (/^(smallint|integer|bigint|numeric|double)/.test(oldType))
    return value.replace(/(\.\d*?[1-9])0+\b|\.0+\b/g, "$1");
  if (/^(timestamp|date)/.test(oldType))
    return value.replace(/(:\d\d(\.\d+)?)[-+][\d:]+/g, "$1").replace(" 00:00:00", "");
  return oldType === "json" && newType === "jsonb" ? sortedJson(value) : value;
}

export function sameValue(oldType: string, newType: string, before: string | null, after: string | null): boolean {
  return comparable(oldType, newType, before) === comparable(oldType, newType, after);
}

function sortedJson(text: string): string {
  return JSON.stringify(JSON.parse(text), (_, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)))
      : value,
  );
}
