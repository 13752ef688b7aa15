/** Hides the passwords in URLs, connection strings and SQL. Everything that the command prints passes through here. */
export function redact(text: string): string {
  return text
    .replace(/(\b[a-z][\w+]*:\/\/[^\s:/@]*:)\S*@/gi, "$1***@")
    .replace(/(\bpassword\s+)E?'(?:[^']|'')*'/gi, "$1'***'")
    .replace(/((?:[?&]|\b(?:host|dbname|user|port)=\S+\s+)(?:ssl)?password=)(?:'(?:[^'\\]|\\.)*'|[^\s&']+)/gi, "$1***");
}

/** For `JSON.stringify`. */
export function redactStrings(_key: string, value: unknown): unknown {
  return typeof value === "string" ? redact(value) : value;
}
