/** Stream samples to koopstreamd and read a converging Koopman spectrum. */
export { Client, type ClientOptions, settled } from "./client.js";
export { OtherInputError, RolledBackError } from "./outbox.js";
export { type Samples, width } from "./samples.js";
export type { StreamOptions } from "./writer.js";
export * from "./gen/koopstream/v1/koopstream.js";
