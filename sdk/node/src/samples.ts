import type { Batch, InputDigest, Settings } from "./gen/koopstream/v1/koopstream.js";

/** Sample after sample, each with one value a channel: bare, or with their times. */
export type Samples = ArrayLike<number> | Block;

interface Block {
  values: ArrayLike<number>;
  times?: ArrayLike<number>;
  newRun?: boolean;
}

/** The most values in one message. */
const messageValues = 1 << 15;

/** Returns the number of values in a sample: one a channel or, for a field, one a point, and two if it is complex. */
export function width({ channels, dimensions, complex }: Settings): number {
  return dimensions.length > 0 ? dimensions.reduce((product, side) => product * side, complex ? 2 : 1) : channels.length;
}

/** Returns samples in their full form. */
export function blockOf(samples: Samples): Required<Block> {
  if (typeof samples !== "object") throw new TypeError("give blocks of samples, such as [values], not bare numbers");
  // A typed array has a method named values, so length is what tells the two forms apart.
  const { values, times = [], newRun = false } = "length" in samples ? { values: samples } : samples;
  return { values, times, newRun };
}

/** Copies samples into batches that each fit a message. Their offsets are left at 0. */
export function* batches(samples: Samples, channels: number): Generator<Batch> {
  const { values, times, newRun } = blockOf(samples);
  const count = values.length / channels;
  if (!Number.isInteger(count) || (times.length > 0 && times.length !== count)) {
    throw new RangeError(`a block must hold whole samples of ${String(channels)} values, and a time for each or for none`);
  }
  const slice = (of: ArrayLike<number>, from: number, to: number) => Array.prototype.slice.call(of, from, to) as number[];
  const most = Math.ceil(messageValues / channels);
  for (let start = 0; start < count; start += most) {
    yield {
      offset: 0,
      values: slice(values, start * channels, (start + most) * channels),
      times: slice(times, start, start + most),
      newRun: newRun && start === 0,
    };
  }
}

// zlib has a CRC-32 only from Node 20.15.
const crcTable = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});
const word = new DataView(new ArrayBuffer(8));

/** Extends a CRC-32 by the bytes of word. */
function extendByWord(crc: number): number {
  crc = ~crc;
  for (let i = 0; i < 8; i++) crc = crcTable[(crc ^ word.getUint8(i)) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

function extendByNumbers(crc: number, numbers: number[], from: number, to: number): number {
  for (let i = from; i < Math.min(to, numbers.length); i++) {
    word.setFloat64(0, numbers[i], true);
    crc = extendByWord(crc);
  }
  return crc;
}

/** Extends a digest by a batch's samples between two of the session's offsets. */
export function extend(digest: InputDigest, batch: Batch, channels: number, from: number, to: number): InputDigest {
  const first = Math.max(from - batch.offset, 0);
  const end = to - batch.offset;
  let runs = digest.runs;
  if (batch.newRun && batch.offset > 0 && first === 0 && end > 0) {
    word.setBigUint64(0, BigInt(batch.offset), true);
    runs = extendByWord(runs);
  }
  return {
    values: extendByNumbers(digest.values, batch.values, first * channels, end * channels),
    times: extendByNumbers(digest.times, batch.times, first, end),
    runs,
  };
}
