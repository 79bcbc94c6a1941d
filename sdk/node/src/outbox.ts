import { type Ack, type Batch, InputDigest, type Session } from "./gen/koopstream/v1/koopstream.js";
import { extend, width } from "./samples.js";

/** The session holds samples other than those given: the wrong input was resumed, or another writer came between. */
export class OtherInputError extends Error {
  override name = "OtherInputError";
}

/** The session has lost samples that it once had, as when it is restored. Resume it from the start of the input. */
export class RolledBackError extends Error {
  override name = "RolledBackError";
}

interface Message {
  batch: Batch;
  end: number;
  /** Of the samples before the batch. */
  before: InputDigest;
}

/** About the memory that keeping a batch takes. */
const cost = (batch: Batch): number => 8 * (batch.values.length + batch.times.length) + 256;

/** Holds the samples that are given but not yet durable, and checks them against what the session has. */
export class Outbox {
  readonly channels: number;
  /** The offset after the last sample given. */
  written: number;
  durable: number;
  /** The bytes kept. */
  size = 0;

  private kept: Message[] = [];
  /** The messages from here on are still to be sent on this connection. */
  private next = 0;
  /** The offset from which the digest is followed, and its value at written. */
  private readonly anchor: number;
  private digest: InputDigest;
  /** While resuming, the session that the input has yet to reach and to match. */
  private unproven?: Session;

  /** The first sample given will have that offset. To resume, it is the session's first, and is checked. */
  constructor(session: Session, start: number | "resume") {
    this.channels = session.settings ? width(session.settings) : 1;
    this.durable = session.durableOffset;
    const resume = start === "resume";
    this.written = resume ? 0 : start;
    this.anchor = resume ? 0 : session.receivedOffset;
    this.digest = InputDigest.create(resume ? {} : session.digest);
    if (resume && session.receivedOffset > 0) this.unproven = session;
  }

  /** Whether the input has yet to reach the session's end, so that nothing may be sent. */
  get proving(): boolean {
    return this.unproven !== undefined;
  }

  /** How many messages could be sent now. */
  get waiting(): number {
    return this.unproven ? 0 : this.kept.length - this.next;
  }

  /** Takes the next samples. */
  add(samples: Batch): void {
    const batch = { ...samples, offset: this.written };
    this.written += batch.values.length / this.channels;
    this.kept.push({ batch, end: this.written, before: this.digest });
    this.digest = extend(this.digest, batch, this.channels, this.anchor, this.written);
    this.size += cost(batch);
    if (!this.unproven) return;
    if (this.written >= this.unproven.receivedOffset) this.rewind(this.unproven);
    else this.release();
  }

  /** Says that the input has ended. */
  end(): void {
    if (!this.unproven) return;
    const has = String(this.unproven.receivedOffset);
    throw new OtherInputError(`the session was fed other input: it has ${has} samples, and this input ends after ${String(this.written)}`);
  }

  /** Returns the next batch to send, if there is one, and counts it as sent. */
  unsent(): Batch | undefined {
    if (this.waiting === 0) return undefined;
    const { batch, end } = this.kept[this.next++];
    if (end <= this.durable) this.release(this.next); // no acknowledgement will come for it
    return batch;
  }

  acknowledge(ack: Ack): void {
    this.durable = Math.max(this.durable, ack.durableOffset);
    if (!this.unproven) this.release(this.next);
  }

  /** Goes back to where the session stands, having checked that it holds what was given. */
  rewind(session: Session): void {
    const at = session.receivedOffset;
    const count = String(at);
    if (this.unproven && at > this.written) {
      this.unproven = session;
      return;
    }
    if (at > Math.max(this.written, this.anchor)) {
      throw new OtherInputError(`the session was fed other input: it has ${count} samples, and only ${String(this.written)} were given here`);
    }
    const index = this.kept.findIndex((message) => message.end > at);
    const straddling = index < 0 ? undefined : this.kept[index];
    if (at < (straddling?.batch.offset ?? this.written)) {
      throw new RolledBackError(`the session has lost samples: it is back at ${count}, and those that follow are no longer at hand`);
    }
    const ours = straddling ? extend(straddling.before, straddling.batch, this.channels, this.anchor, at) : this.digest;
    const differing = (["values", "times", "runs"] as const).find((part) => ours[part] !== session.digest?.[part]);
    if (differing && at >= this.anchor) {
      throw new OtherInputError(`the session was fed other input: the ${differing} differ within its ${count} samples`);
    }
    this.unproven = undefined;
    this.next = straddling ? index : this.kept.length;
    this.durable = Math.max(session.durableOffset, Math.min(this.durable, at));
    this.release();
  }

  /** Drops the messages that are durable, of the first so many. */
  private release(among = this.kept.length): void {
    let count = 0;
    while (count < among && this.kept[count].end <= this.durable) this.size -= cost(this.kept[count++].batch);
    this.kept.splice(0, count);
    this.next = Math.max(this.next - count, 0);
  }
}
