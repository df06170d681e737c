import { constants, inflateRawSync } from 'node:zlib';

/** What was agreed for one direction of permessage-deflate. */
export interface Compression {
  /** Each message is compressed without reference to earlier ones. Default false. */
  noContextTakeover?: boolean;
  /** The base-2 logarithm of the window's size in bytes, from 8 to 15. Default 15. */
  maxWindowBits?: number;
}

const TAIL = Buffer.from([0x00, 0x00, 0xff, 0xff]);

/** The part of the output so far that the next block may refer to. */
export function slide(window: Buffer, output: Buffer, { maxWindowBits = 15 }: Compression): Buffer {
  return Buffer.concat([window, output]).subarray(-(2 ** maxWindowBits));
}

/** RFC 7692 §7.2.2, on a message or, unless it is `complete`, on the start of one. */
export function inflate(
  payload: Buffer,
  complete: boolean,
  window: Buffer,
  compression: Compression,
  maxOutput: number,
): Buffer | 'corrupt-deflate' | 'message-too-big' {
  const windowBits = compression.maxWindowBits ?? 15;
  let input = complete ? Buffer.concat([payload, TAIL]) : payload;
  let output = Buffer.alloc(0);
  // zlib stops at a block with BFINAL set, but more blocks may follow it (RFC 7692 §7.2.1).
  while (input.length > 0) {
    const history = slide(window, output, compression);
    // Inflating the history first puts it into the window. zlib's `dictionary` option would too, but not on Deno.
    const primer = storedBlock(history);
    try {
      const { buffer, engine } = inflateRawSync(Buffer.concat([primer, input]), {
        info: true,
        windowBits,
        finishFlush: constants.Z_SYNC_FLUSH,
        maxOutputLength: history.length + maxOutput,
        // zlib accepts a reference to anything in its current output chunk, even beyond the window. A small chunk
        // makes it notice a sender that used a larger window than was agreed.
        chunkSize: windowBits < 15 ? constants.Z_MIN_CHUNK : 4096,
      }) as unknown as { buffer: Buffer; engine: { bytesWritten: number } };
      output = Buffer.concat([output, buffer.subarray(history.length)]);
      input = input.subarray(engine.bytesWritten - primer.length);
    } catch (error) {
      return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? 'message-too-big' : 'corrupt-deflate';
    }
    if (output.length > maxOutput) return 'message-too-big';
  }
  return output;
}

/** RFC 1951 §3.2.4 */
function storedBlock(bytes: Buffer): Buffer {
  const header = Buffer.alloc(5);
  header.writeUInt16LE(bytes.length, 1);
  header.writeUInt16LE(bytes.length ^ 0xffff, 3);
  return Buffer.concat([header, bytes]);
}
