import { setMaxListeners } from "node:events";
import { isIPv6 } from "node:net";

import { type ChannelCredentials, credentials, Metadata, type MethodDefinition } from "@grpc/grpc-js";

import {
  type AppendRequest,
  type AppendResponse,
  type DeepPartial,
  type GetDensityResponse,
  type GetOverviewResponse,
  KoopstreamServiceClient,
  KoopstreamServiceService,
  type ModeChoice,
  type ModeShape,
  type ModeTrack,
  type ReconstructRequest,
  type ReconstructResponse,
  type Session,
  type Settings,
  type Spectrum,
  type WatchSpectrumResponse,
} from "./gen/koopstream/v1/koopstream.js";
import * as messages from "./gen/koopstream/v1/koopstream.js";
import { Outage, transient } from "./retry.js";
import { blockOf, type Samples } from "./samples.js";
import { type Dialer, type StreamOptions, Writer } from "./writer.js";

export interface ClientOptions {
  /** A bearer token; by default $KOOPSTREAM_TOKEN. */
  token?: string;
  /** For TLS, `credentials.createSsl()` of @grpc/grpc-js; by default, plain text. */
  credentials?: ChannelCredentials;
  /** The longest outage that streams and watches wait out, in seconds; by default, any. */
  retryFor?: number;
}

/** The seconds for which a short call waits for a restart, or for a session to move. */
const takeover = 20;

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

  /** HOST:PORT, or a target in gRPC's own syntax. */
  readonly address: string;

  private readonly retryFor: number;
  private readonly closed = new AbortController();
  private answered = false;

  /** The address is HOST or HOST:PORT; by default $KOOPSTREAM_SERVER, or 127.0.0.1, at port 7420. */
  constructor(address = process.env.KOOPSTREAM_SERVER ?? "", options: ClientOptions = {}) {
    this.address = withPort(address);
    this.retryFor = options.retryFor ?? Infinity;
    setMaxListeners(0, this.closed.signal);
    this.api = new KoopstreamServiceClient(this.address, options.credentials ?? credentials.createInsecure(), {
      "grpc.max_receive_message_length": 256 << 20,
      "grpc.keepalive_time_ms": 10_000,
      "grpc.keepalive_timeout_ms": 10_000,
      "grpc.initial_reconnect_backoff_ms": 100,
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
    const once = () =>
      new Promise<Response<N>>((resolve, reject) => {
        this.api.makeUnaryRequest(method.path, method.requestSerialize, method.responseDeserialize, request, this.metadata, (error, response) => {
          if (response) resolve(response);
          else reject(error ?? new Error("the server gave no answer"));
        });
      });
    const repeatable = name !== "append" || isRepeatable(request as AppendRequest);
    return this.attempt(once, repeatable ? takeover : 0);
  }

  /** Makes a call, waiting out a short outage unless no server has ever answered. */
  private async attempt<T>(call: () => Promise<T>, patience = takeover): Promise<T> {
    const outage = new Outage(Math.min(patience, this.retryFor), this.closed.signal);
    for (;;) {
      try {
        const response = await call();
        this.answered = true;
        return response;
      } catch (error) {
        if (!transient(error) || (!this.answered && /No connection established|Name resolution/.test(error.details))) throw error;
        await outage.pause(error);
      }
    }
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

  /** Returns the shape of a mode, picked by `id` or `near` a frequency; by default, of the largest oscillation. */
  async shape(session: string, mode: ModeChoice = {}): Promise<ModeShape> {
    return present((await this.call("getModeShapes", { session, modes: [mode] })).shapes.at(0));
  }

  /** Yields the samples or snapshots that the modes add up to, or with `forecast` those to come, a few at a time. */
  async *reconstruct(session: string, fields: DeepPartial<Omit<ReconstructRequest, "session">> = {}): AsyncGenerator<ReconstructResponse> {
    const call = this.api.reconstruct(messages.ReconstructRequest.create({ ...fields, session }), this.metadata);
    try {
      yield* call as AsyncIterable<ReconstructResponse>;
    } finally {
      call.cancel();
    }
  }

  /** Returns the power spectral density of the whole stream in the channel at a place, from 0. */
  psd(session: string, channel = 0): Promise<GetDensityResponse> {
    return this.call("getDensity", { session, channel });
  }

  /** Returns a channel's whole record in at most 512 blocks, with its running mean. */
  overview(session: string, channel = 0): Promise<GetOverviewResponse> {
    return this.call("getOverview", { session, channel });
  }

  /** Returns the oscillations against time: the stored series or, with a `span`, a solve of each such span of the retained samples. */
  async track(session: string, { span = 0, every = 0 } = {}): Promise<ModeTrack[]> {
    return (await this.call("getModeTrack", { session, span, every })).modes;
  }

  /** Closes a session to further samples, and returns its last spectrum. */
  async finish(session: string): Promise<Spectrum> {
    return present((await this.call("finishSession", { session })).spectrum);
  }

  /** Removes a session. Its bytes may stay on disk until their space is used again. */
  async delete(session: string): Promise<void> {
    await this.call("deleteSession", { session });
  }

  /** Yields the present spectrum and each new one, through outages, until the session is finished. */
  async *watch(session: string): AsyncGenerator<Spectrum> {
    await this.session(session); // a wrong address fails now, and is not waited out
    let outage: Outage | undefined;
    for (;;) {
      const call = this.api.watchSpectrum({ session }, this.metadata);
      try {
        for await (const update of call as AsyncIterable<WatchSpectrumResponse>) {
          outage = undefined;
          yield present(update.spectrum);
        }
        return;
      } catch (error) {
        if (!transient(error)) throw error;
        outage ??= new Outage(this.retryFor, this.closed.signal);
        await outage.pause(error);
      } finally {
        call.cancel();
      }
    }
  }

  /**
   * Feeds a session with blocks of samples, as fast as the server takes them, and returns the
   * spectrum once all are durable. After an outage it reconnects and resends by itself.
   */
  async stream(session: string, blocks: Iterable<Samples> | AsyncIterable<Samples>, options: StreamOptions = {}): Promise<Spectrum> {
    const dialer: Dialer = {
      start: () => this.api.stream(this.metadata),
      attempt: (call) => this.attempt(call),
      outage: () => new Outage(this.retryFor, this.closed.signal),
    };
    return new Writer(dialer, session, options).run(blocks);
  }

  /**
   * Adds up to 16 MiB of samples in one call, and resolves once they are durable. With an offset or
   * with times, those that the session has are skipped, so that the call may be repeated.
   */
  async append(session: string, samples: Samples, { offset }: { offset?: number } = {}): Promise<AppendResponse> {
    const { values, times, newRun } = blockOf(samples);
    return this.call("append", { session, values: Array.from(values), times: Array.from(times), newRun, offset });
  }

  /** Ends the connection, and any wait for it to come back. */
  close(): void {
    this.closed.abort();
    this.api.close();
  }
}

/** Whether the mean of every channel has settled. */
export function settled({ statistics }: Spectrum): boolean {
  return statistics.length > 0 && statistics.every(({ state }) => state === messages.MeanState.MEAN_STATE_SETTLED);
}

function withPort(address: string): string {
  if (isIPv6(address)) return `[${address}]:7420`;
  return /^(\[.*\]|[^:]*)$/.test(address) ? `${address || "127.0.0.1"}:7420` : address;
}

function isRepeatable(request: AppendRequest): boolean {
  return request.offset !== undefined || request.times.length > 0;
}

function present<T>(field: T | undefined): T {
  if (field === undefined) throw new Error("the server's answer lacks a field that the API promises");
  return field;
}
