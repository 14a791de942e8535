/** A relay on a loopback port that makes a local server seem far away. */
import { once } from 'node:events';
import { type AddressInfo, createConnection, createServer, type Socket } from 'node:net';
import { LOOPBACK, type RunningServer } from '../test/support/server.js';

export const ROUND_TRIP_MS = 30;

/** Timers of one length fire in the order that they were set, so the bytes keep theirs. */
function forwardLate(from: Socket, to: Socket): void {
  from.on('data', (bytes) => setTimeout(() => to.write(bytes), ROUND_TRIP_MS / 2));
  from.on('close', () => setTimeout(() => to.end(), ROUND_TRIP_MS / 2));
  from.on('error', () => from.destroy());
}

/** Runs `work` on the server as seen through the relay, where dq cannot know its cores. */
export async function atDistance<Result>(
  server: RunningServer,
  work: (distant: RunningServer) => Promise<Result>,
): Promise<Result> {
  const relay = createServer({ noDelay: true, pauseOnConnect: true }, (client) => {
    const upstream = createConnection({ host: server.host, port: server.port, noDelay: true });
    forwardLate(client, upstream);
    forwardLate(upstream, client);
    // TCP's own handshake takes a round trip.
    setTimeout(() => client.resume(), ROUND_TRIP_MS);
  });
  await once(relay.listen(0, LOOPBACK), 'listening');
  try {
    return await work({ ...server, host: LOOPBACK, port: (relay.address() as AddressInfo).port });
  } finally {
    relay.close();
  }
}
