import { once } from 'node:events';
import { type AddressInfo, createConnection, createServer, type Socket } from 'node:net';
import { LOOPBACK } from './server.js';

interface Link {
  readonly client: Socket;
  readonly server: Socket;
  /** Nothing passes, not even the news that the other side has closed. */
  stalled: boolean;
}

/** A TCP relay on a loopback port, through which a test can break the line to its server. */
export class FaultyProxy {
  /** Connections taken so far. */
  accepted = 0;
  /** What happens to a new connection. */
  newcomers: 'pass' | 'stall' | 'cut' = 'pass';
  port = 0;
  private readonly links = new Set<Link>();
  private readonly listener = createServer({ noDelay: true }, (client) => this.accept(client));

  static async start(target: { host: string; port: number }): Promise<FaultyProxy> {
    const proxy = new FaultyProxy(target);
    await proxy.listen();
    return proxy;
  }

  private constructor(private readonly target: { host: string; port: number }) {}

  /** Profile fields that lead through it. */
  get fields(): { host: string; port: number } {
    return { host: LOOPBACK, port: this.port };
  }

  /** Also after `close`, on the same port. */
  async listen(): Promise<void> {
    await once(this.listener.listen(this.port, LOOPBACK), 'listening');
    this.port = (this.listener.address() as AddressInfo).port;
  }

  /** Freezes the lines that are open now. */
  stall(): void {
    for (const link of this.links) link.stalled = true;
  }

  /** Resets the lines that are open now. The server is not told, as when a firewall forgets them. */
  cut(): void {
    this.stall();
    for (const { client } of this.links) if (!client.destroyed) client.resetAndDestroy();
  }

  /** From now on, connections to its port are refused. */
  async close(): Promise<void> {
    for (const { client, server } of this.links) for (const socket of [client, server]) socket.destroy();
    this.links.clear();
    await new Promise((resolve) => this.listener.close(resolve));
  }

  private accept(client: Socket): void {
    this.accepted++;
    if (this.newcomers === 'cut') {
      client.resetAndDestroy();
      return;
    }
    const { host, port } = this.target;
    const server = createConnection({ host, port, noDelay: true });
    const link = { client, server, stalled: this.newcomers === 'stall' };
    this.links.add(link);
    for (const [from, to] of [
      [client, server],
      [server, client],
    ] as const) {
      from.on('data', (bytes) => link.stalled || to.write(bytes));
      from.on('close', () => link.stalled || to.end());
      from.on('error', () => from.destroy());
    }
  }
}
