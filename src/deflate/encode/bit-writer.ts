/** Packs bits into bytes, from the lowest bit of each (RFC 1951 section 3.1.1). */
export class BitWriter {
  private readonly buffer: ArrayBuffer;
  private readonly bytes: Uint8Array;
  private readonly view: DataView;
  /** In bits. */
  private position = 0;
  /** The bits of the byte that is not yet full. */
  private partial = 0;

  constructor(capacity: number) {
    this.buffer = new ArrayBuffer(capacity);
    this.bytes = new Uint8Array(this.buffer);
    this.view = new DataView(this.buffer);
  }

  clear(): void {
    this.position = this.partial = 0;
  }

  /** Up to 24 bits. A whole word is stored each time, which is cheaper than asking whether a byte is full. */
  put(bits: number, count: number): void {
    const { position } = this;
    const word = this.partial | (bits << (position & 7));
    this.view.setInt32(position >> 3, word, true);
    this.partial = word >> (((position & 7) + count) & ~7);
    this.position = position + count;
  }

  padToByte(): void {
    this.put(0, -this.position & 7);
  }

  /** May be called only at the start of a byte. */
  putBytes(bytes: Uint8Array): void {
    this.bytes.set(bytes, this.position >> 3);
    this.position += 8 * bytes.length;
  }

  written(): Uint8Array {
    return new Uint8Array(this.buffer, 0, this.position >> 3);
  }
}
