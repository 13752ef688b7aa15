import { createHash } from "node:crypto";

const HEADER = /^\/\/ biome-ignore-all format: generated, with checksum (\w+)\n/;

export function withHeader(note: string, code: string): string {
  const body = `// ${note}\n\n${code}\n`;
  return `// biome-ignore-all format: generated, with checksum ${checksumOf(body)}\n${body}`;
}

/** Tells what would be lost by writing over a file. */
export function authorshipOf(text: string): "generated" | "tailored" | "foreign" {
  const [header, checksum] = HEADER.exec(text) ?? [];
  if (header === undefined) return "foreign";
  return checksum === checksumOf(text.slice(header.length)) ? "generated" : "tailored";
}

function checksumOf(body: string): string {
  return createHash("sha256").update(body).digest("hex").slice(0, 8);
}
