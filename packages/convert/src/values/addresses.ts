import { isIP } from "node:net";

const CANONICAL_UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;
const UUID_GROUPS = /^([0-9a-f]{8})(-?)([0-9a-f]{4})\2([0-9a-f]{4})\2([0-9a-f]{4})\2([0-9a-f]{12})$/;

/** Accepts either case, braces, a `urn:uuid:` prefix and missing hyphens. Null if it is no UUID. */
export function parseUuid(text: string): string | null {
  if (CANONICAL_UUID.test(text)) return text;
  const bare = text.toLowerCase().replace(/^urn:uuid:(.*)$|^\{(.*)\}$/, "$1$2");
  return UUID_GROUPS.test(bare) ? bare.replace(UUID_GROUPS, "$1-$3-$4-$5-$6") : null;
}

/** The network that `address/prefix` lies in: `cidr` refuses host bits. Null if the text is not of that form. */
export function parseCidr(text: string): string | null {
  const [, address = "", length = ""] = /^([^/%]+)\/(\d{1,3})$/.exec(text) ?? [];
  const family = isIP(address);
  const prefix = Number(length);
  if (family === 0 || prefix > (family === 4 ? 32 : 128)) return null;
  if (family === 4) return `${mask(address.split(".").map(Number), 8, prefix).join(".")}/${prefix}`;
  const groups = mask(groupsOf(address), 16, prefix).map((group) => group.toString(16));
  return `${shortenIpv6(groups.join(":"))}/${prefix}`;
}

function mask(groups: readonly number[], width: number, prefix: number): number[] {
  return groups.map((group, index) => {
    const hostBits = Math.min(width, Math.max(0, (index + 1) * width - prefix));
    return (group >> hostBits) << hostBits;
  });
}

function groupsOf(ipv6: string): number[] {
  const [head = [], tail = []] = shortenIpv6(ipv6)
    .split("::")
    .map((half) => (half ? half.split(":").map((group) => Number.parseInt(group, 16)) : []));
  return [...head, ...new Array<number>(8 - head.length - tail.length).fill(0), ...tail];
}

/** The URL parser also rewrites a dotted tail in hex. */
function shortenIpv6(address: string): string {
  return new URL(`http://[${address}]`).hostname.slice(1, -1);
}
