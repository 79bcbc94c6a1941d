/** Stream samples to koopstreamd and read a converging Koopman spectrum. */
export { Client, type ClientOptions, type Samples, type StreamOptions } from "./client.js";
export * from "./gen/koopstream/v1/koopstream.js";
