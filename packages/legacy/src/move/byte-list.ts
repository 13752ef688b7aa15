import type { Bytes } from "../legacy-stores.js";

/** Byte strings laid end to end in one buffer, which is used again after `clear`. */
export class ByteList {
  #buffer = Buffer.alloc(0);
  #starts = new Float64Array(1);
  #count = 0;

  get count(): number {
    return this.#count;
  }

  get bytes(): number {
    return this.#starts[this.#count] as number;
  }

  push(item: Bytes): void {
    const start = this.bytes;
    const end = start + Buffer.byteLength(item);
    if (end > this.#buffer.length) this.#buffer = grown(this.#buffer, Buffer.allocUnsafeSlow(end + start));
    if (++this.#count === this.#starts.length) this.#starts = grown(this.#starts, new Float64Array(this.#count * 2));
    if (typeof item === "string") this.#buffer.write(item, start);
    else this.#buffer.set(item, start);
    this.#starts[this.#count] = end;
  }

  /** The items from `start` to before `end`, joined. Valid until `clear`. */
  slice(start: number, end: number = start + 1): Buffer {
    return this.#buffer.subarray(this.#starts[start], this.#starts[end]);
  }

  clear(): void {
    this.#count = 0;
  }
}

function grown<Numbers extends Buffer | Float64Array>(old: Numbers, larger: Numbers): Numbers {
  larger.set(old);
  return larger;
}
