// Streams a minute of a 7.3 Hz tone in noise to a running koopstreamd, and prints what it finds.

import { Client } from "koopstream";

const step = 0.005;

function* seconds(count: number): Generator<Float64Array> {
  for (let second = 0; second < count; second++) {
    yield Float64Array.from({ length: 200 }, (_, i) => {
      return 2 * Math.cos(2 * Math.PI * 7.3 * (second + i * step)) + Math.random() - 0.5;
    });
  }
}

const client = new Client();
const session = `node-example-${String(Date.now())}`;
try {
  await client.create(session, { channels: ["volts"], step, timeUnit: "s" });
  const spectrum = await client.stream(session, seconds(60));
  console.log(spectrum.summary);
  for (const mode of spectrum.modes) {
    console.log(`${mode.frequency.toFixed(5)} Hz ± ${mode.frequencyError.toExponential(0)}, amplitude ${mode.amplitudes[0].toFixed(3)}`);
  }
  await client.delete(session);
} finally {
  client.close();
}
