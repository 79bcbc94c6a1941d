import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";

import { type ClientDuplexStream, type ServiceError, status } from "@grpc/grpc-js";

import { Open, type Session, type Spectrum, type StreamRequest, type StreamResponse } from "./gen/koopstream/v1/koopstream.js";
import { Outbox } from "./outbox.js";
import { fullNow, type Outage, transient } from "./retry.js";
import { batches, type Samples } from "./samples.js";

export interface StreamOptions {
  /** Called with each update. */
  onSpectrum?: (spectrum: Spectrum) => void;
  /** Called with the cause when the connection is lost, and with nothing when it is back. */
  onOutage?: (cause?: ServiceError) => void;
  /**
   * The samples given start at the session's first. Those that it has are checked against its digest
   * and not sent; if they differ, an OtherInputError is thrown with nothing sent.
   */
  resume?: boolean;
  /** The offset of the first sample given; by default they are appended. The server skips what it has. */
  offset?: number;
  /** The most bytes kept for resending, 64 MiB by default. When they are full, no block is taken. */
  buffer?: number;
}

/** What a Writer needs of its client. */
export interface Dialer {
  start: () => ClientDuplexStream<StreamRequest, StreamResponse>;
  /** Runs an attempt again through a short outage. */
  attempt: <T>(attempt: () => Promise<T>) => Promise<T>;
  outage: () => Outage;
}

/** One Stream call, which has been opened. */
interface Link {
  call: ClientDuplexStream<StreamRequest, StreamResponse>;
  responses: AsyncIterableIterator<StreamResponse>;
  session: Session;
}

/** How many messages the input may run ahead of a working connection. */
const mostWaiting = 8;

/** Feeds one session, exactly once: it keeps each sample until it is durable, and resends after an outage. */
export class Writer {
  private readonly open: Open;
  private readonly buffer: number;
  private readonly changes = new EventEmitter();
  private readonly ended = new AbortController();
  /** The newest call, and the same while it is ready for the outbox's next message. */
  private call?: Link["call"];
  private ready?: Link["call"];
  private inputEnded = false;
  /** The offset up to which a commit has been asked for on this link. */
  private hurried = 0;

  constructor(
    private readonly dialer: Dialer,
    session: string,
    private readonly options: StreamOptions,
  ) {
    if (options.resume && options.offset !== undefined) throw new TypeError("give resume or offset, not both");
    this.buffer = options.buffer ?? 64 << 20;
    if (!(this.buffer > 0)) throw new RangeError("the buffer must be above 0 bytes");
    this.open = Open.create({ session, writerId: randomUUID() });
  }

  /** Sends all blocks, and returns their spectrum once they are durable. */
  async run(blocks: Iterable<Samples> | AsyncIterable<Samples>): Promise<Spectrum> {
    try {
      const link = await this.dialer.attempt(() => this.connect());
      const box = new Outbox(link.session, this.options.resume ? "resume" : (this.options.offset ?? link.session.receivedOffset));
      return (await Promise.all([this.deliver(link, box), this.take(blocks, box)]))[0];
    } finally {
      this.ended.abort();
      this.call?.cancel();
    }
  }

  private async connect(): Promise<Link> {
    this.ended.signal.throwIfAborted();
    const call = this.dialer.start();
    this.call = call;
    call.on("error", () => undefined); // the responses report it, unless nobody is left to read them
    const responses = call[Symbol.asyncIterator]() as AsyncIterableIterator<StreamResponse>;
    try {
      call.write({ open: this.open });
      const first = await responses.next();
      const session = first.done ? undefined : first.value.opened;
      if (!session) throw new Error("the server did not answer Open with the session");
      return { call, responses, session };
    } catch (error) {
      call.cancel();
      throw error;
    }
  }

  /** Moves the input into the outbox. */
  private async take(blocks: Iterable<Samples> | AsyncIterable<Samples>, box: Outbox): Promise<void> {
    const { signal } = this.ended;
    for await (const block of blocks) {
      for (const batch of batches(block, box.channels)) {
        signal.throwIfAborted();
        box.add(batch);
        this.send(box);
        while (this.isFull(box)) await once(this.changes, "change", { signal });
      }
    }
    box.end();
    this.inputEnded = true;
    this.send(box);
  }

  private isFull(box: Outbox): boolean {
    return (box.size >= this.buffer && !box.proving) || (this.ready !== undefined && box.waiting >= mostWaiting);
  }

  /** Passes the link as much as it will take now. */
  private send(box: Outbox): void {
    const call = this.ready;
    if (!call?.writable) return;
    while (!call.writableNeedDrain) {
      const batch = box.unsent();
      if (!batch) break;
      call.write({ batch });
    }
    if (box.waiting > 0 || box.proving) return;
    const pressing = box.size >= this.buffer || (box.size >= this.buffer / 2 && this.hurried <= box.durable);
    if (this.inputEnded) {
      call.end();
    } else if (pressing && this.hurried < box.written) {
      this.hurried = box.written;
      call.write({ flush: {} });
    }
  }

  /** Serves one link after another, until all is durable. */
  private async deliver(link: Link, box: Outbox): Promise<Spectrum> {
    for (;;) {
      try {
        return await this.serve(link, box);
      } catch (error) {
        this.ready = undefined;
        link.call.cancel();
        this.changes.emit("change");
        link = await this.reconnect(error);
        box.rewind(link.session);
      }
    }
  }

  private async serve({ call, responses }: Link, box: Outbox): Promise<Spectrum> {
    const advance = (): void => {
      this.send(box);
      this.changes.emit("change");
    };
    this.ready = call;
    this.hurried = 0;
    call.on("drain", advance);
    advance();
    let latest: Spectrum | undefined;
    for await (const { ack, spectrum } of responses) {
      if (ack) box.acknowledge(ack);
      advance();
      latest = spectrum ?? latest;
      if (spectrum) this.options.onSpectrum?.(spectrum);
    }
    if (latest && this.inputEnded && box.durable >= box.written) return latest;
    const details = "the server ended the stream before every sample was durable";
    throw Object.assign(new Error(details), { code: status.UNAVAILABLE, details });
  }

  private async reconnect(cause: unknown): Promise<Link> {
    // Only a late Open of this very writer can have its id, and so replace it.
    const passes = (error: unknown): error is ServiceError =>
      !this.ended.signal.aborted && (transient(error) || fullNow(error) || (error as Partial<ServiceError>).code === status.ABORTED);
    if (!passes(cause)) throw cause;
    this.options.onOutage?.(cause);
    const outage = this.dialer.outage();
    for (let error: unknown = cause; ; ) {
      await outage.pause(error);
      try {
        const link = await this.connect();
        this.options.onOutage?.();
        return link;
      } catch (failure) {
        if (!passes(failure)) throw failure;
        error = failure;
      }
    }
  }
}
