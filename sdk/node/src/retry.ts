import { setTimeout as sleep } from "node:timers/promises";

import { type ServiceError, status } from "@grpc/grpc-js";

/** Whether the server has no room now, and may have later: its status then holds a google.rpc.RetryInfo. */
export function fullNow(error: unknown): boolean {
  const { code, metadata } = error as Partial<ServiceError>;
  const details = metadata?.get("grpc-status-details-bin") ?? [];
  return code === status.RESOURCE_EXHAUSTED && details.some((bytes) => bytes.includes("/google.rpc.RetryInfo"));
}

/** Whether an error is a lost connection or a server that is going away, as against a refusal. */
export function transient(error: unknown): error is ServiceError {
  const { code, details } = error as Partial<ServiceError>;
  const reset = code === status.INTERNAL && /RST_STREAM|ECONNRESET/.test(details ?? "");
  return code === status.UNAVAILABLE || reset || (code === status.CANCELLED && details !== "Cancelled on client");
}

/** Spaces the attempts of one outage. */
export class Outage {
  private readonly since = performance.now();
  private delay = 25;

  /** The limit is in seconds. Aborting the signal ends the wait. */
  constructor(
    private readonly limit: number,
    private readonly signal: AbortSignal,
  ) {}

  /** Waits before the next attempt, or throws the cause if there should be none. */
  async pause(cause: unknown): Promise<void> {
    if (performance.now() - this.since >= 1000 * this.limit) throw cause;
    this.delay = Math.min(2 * this.delay, 1000);
    await sleep((this.delay * (1 + Math.random())) / 2, undefined, { signal: this.signal }).catch(() => {
      throw cause;
    });
  }
}
