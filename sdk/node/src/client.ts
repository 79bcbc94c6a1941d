import { once } from "node:events";

import { type ChannelCredentials, credentials, Metadata, type MethodDefinition } from "@grpc/grpc-js";

import {
  type Batch,
  type DeepPartial,
  KoopstreamServiceClient,
  KoopstreamServiceService,
  Open,
  type Session,
  type Settings,
  type Spectrum,
  type StreamResponse,
  type WatchSpectrumResponse,
} from "./gen/koopstream/v1/koopstream.js";
import * as messages from "./gen/koopstream/v1/koopstream.js";

/** Sample after sample, each with one value a channel: bare, or with their times. */
export type Samples = ArrayLike<number> | { values: ArrayLike<number>; times?: ArrayLike<number>; newRun?: boolean };

export interface ClientOptions {
  /** A bearer token; by default $KOOPSTREAM_TOKEN. */
  token?: string;
  /** For TLS, `credentials.createSsl()` of @grpc/grpc-js; by default, plain text. */
  credentials?: ChannelCredentials;
}

export interface StreamOptions {
  /** Called with each update. */
  onSpectrum?: (spectrum: Spectrum) => void;
  /**
   * The offset of the first sample given; by default they are appended. The server skips what it
   * has, so after a failure the same input can be given again with the offset that it began at.
   */
  offset?: number;
}

/** The most values in one message. */
const messageValues = 1 << 15;

type Service = typeof KoopstreamServiceService;
type Unary = { [N in keyof Service]: Service[N] extends { requestStream: false; responseStream: false } ? N : never }[keyof Service];
type Request<N extends Unary> = ReturnType<Service[N]["requestDeserialize"]>;
type Response<N extends Unary> = ReturnType<Service[N]["responseDeserialize"]>;

/** Calls a koopstream server. A refusal is a ServiceError, whose message says what to change. */
export class Client {
  /** The generated client; pass its calls {@link Client.metadata}. */
  readonly api: KoopstreamServiceClient;
  /** What carries the token. */
  readonly metadata = new Metadata();

  constructor(address = process.env.KOOPSTREAM_SERVER ?? "127.0.0.1:7420", options: ClientOptions = {}) {
    this.api = new KoopstreamServiceClient(address, options.credentials ?? credentials.createInsecure(), {
      "grpc.max_receive_message_length": 256 << 20,
      "grpc.keepalive_time_ms": 10_000,
      "grpc.max_reconnect_backoff_ms": 1000,
    });
    const token = options.token ?? process.env.KOOPSTREAM_TOKEN;
    if (token) this.metadata.set("authorization", `Bearer ${token}`);
  }

  /** Makes any unary call of the API: `client.call("getForecast", { session, steps: 50 })`. */
  call<N extends Unary>(name: N, fields: DeepPartial<Request<N>>): Promise<Response<N>> {
    // The request of getPod is GetPodRequest, and so on; create fills in the fields left out.
    const type = `${name.charAt(0).toUpperCase()}${name.slice(1)}Request` as `${Capitalize<Unary>}Request`;
    const request = (messages[type] as messages.MessageFns<unknown>).create(fields);
    const method = KoopstreamServiceService[name] as unknown as MethodDefinition<unknown, Response<N>>;
    return new Promise((resolve, reject) => {
      this.api.makeUnaryRequest(method.path, method.requestSerialize, method.responseDeserialize, request, this.metadata, (error, response) => {
        if (response) resolve(response);
        else reject(error ?? new Error("the server gave no answer"));
      });
    });
  }

  /** Creates an empty session. With `existOk`, one that has this name and these settings will do. */
  async create(session: string, settings: Partial<Settings>, { existOk = false } = {}): Promise<Session> {
    return present((await this.call("createSession", { session, settings, existOk })).session);
  }

  /** Returns a session as it stands, without solving it. */
  async session(session: string): Promise<Session> {
    return present((await this.call("getSession", { session })).session);
  }

  /** Yields the sessions whose names start with a prefix, in order. */
  async *sessions(prefix = ""): AsyncGenerator<Session> {
    let pageToken = "";
    do {
      const page = await this.call("listSessions", { prefix, pageToken });
      yield* page.sessions;
      pageToken = page.nextPageToken;
    } while (pageToken);
  }

  /** Returns the spectrum of all samples received or, with `allowStale`, the newest one. */
  async spectrum(session: string, { allowStale = false } = {}): Promise<Spectrum> {
    return present((await this.call("getSpectrum", { session, allowStale })).spectrum);
  }

  /** Closes a session to further samples, and returns its last spectrum. */
  async finish(session: string): Promise<Spectrum> {
    return present((await this.call("finishSession", { session })).spectrum);
  }

  /** Removes a session and all that is stored of it. */
  async delete(session: string): Promise<void> {
    await this.call("deleteSession", { session });
  }

  /** Yields the present spectrum and each new one, until the session is finished. */
  async *watch(session: string): AsyncGenerator<Spectrum> {
    const call = this.api.watchSpectrum({ session }, this.metadata);
    try {
      for await (const update of call as AsyncIterable<WatchSpectrumResponse>) yield present(update.spectrum);
    } finally {
      call.cancel();
    }
  }

  /**
   * Feeds a session with blocks of samples, as fast as the server takes them, and returns the
   * spectrum once all are durable. A lost connection is an error: see {@link StreamOptions.offset}.
   */
  async stream(
    session: string,
    blocks: Iterable<Samples> | AsyncIterable<Samples>,
    options: StreamOptions = {},
  ): Promise<Spectrum> {
    const call = this.api.stream(this.metadata);
    const responses = (call as AsyncIterable<StreamResponse>)[Symbol.asyncIterator]();
    const ended = new AbortController();

    const send = async (opened: Session): Promise<void> => {
      const channels = present(opened.settings).channels.length;
      let offset = options.offset ?? opened.receivedOffset;
      for await (const block of blocks) {
        for (const batch of batches(block, channels)) {
          ended.signal.throwIfAborted();
          if (!call.write({ batch: { ...batch, offset } })) await once(call, "drain", { signal: ended.signal });
          offset += batch.values.length / channels;
        }
      }
      call.end();
    };
    const receive = async (): Promise<Spectrum> => {
      let latest: Spectrum | undefined;
      for await (const { spectrum } of { [Symbol.asyncIterator]: () => responses }) {
        latest = spectrum ?? latest;
        if (spectrum) options.onSpectrum?.(spectrum);
      }
      return present(latest);
    };

    try {
      call.write({ open: Open.create({ session }) });
      const first = await responses.next();
      const opened = present(first.done ? undefined : first.value.opened);
      return (await Promise.all([receive(), send(opened)]))[0];
    } finally {
      ended.abort();
      call.cancel();
    }
  }

  /** Ends the connection. */
  close(): void {
    this.api.close();
  }
}

/** Cuts a block into batches that each fit a message. */
function* batches(block: Samples, channels: number): Generator<Batch> {
  if (typeof block !== "object") throw new TypeError("give blocks of samples, such as [values], not bare numbers");
  // A typed array has a method named values, so length is what tells the two forms apart.
  const { values, times = [], newRun = false } = "length" in block ? { values: block } : block;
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

function present<T>(field: T | undefined): T {
  if (field === undefined) throw new Error("the server's answer lacks a field that the API promises");
  return field;
}
