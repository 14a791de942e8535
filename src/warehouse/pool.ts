/** The connection pool of one warehouse. It opens connections on demand, and queues callers when all are in use. */
import { cancelledError, withDeadline } from './deadline.js';
import type { Connection, Driver } from './driver.js';
import type { SignInPolicy } from './engine.js';
import { toWarehouseError, WarehouseError } from './errors.js';
import { Backoff } from './retry.js';

/** How long the pool stops growing after the server has refused an extra connection. */
const GROWTH_PAUSE_MS = 5000;

interface Waiter {
  resolve(connection: Connection): void;
  reject(failure: WarehouseError): void;
}

interface PoolOptions {
  /** The most connections to keep open. */
  readonly size: number;
  /** The warehouse as shown in messages. */
  readonly address: string;
  readonly connectTimeoutSeconds: number;
  /** Retries of a connection while no other is open. An extra connection is tried once. */
  readonly retries: number;
  readonly signIn?: SignInPolicy;
  /** On abort, waiting and later calls of `acquire` are rejected. */
  readonly signal: AbortSignal;
  loadDriver(): Promise<Driver>;
  trace(line: string): void;
}

/**
 * Hands out connections, first come first served. While it has none it opens only one, so that a wrong password is
 * tried once. Trying it once for each thread could lock the account.
 */
export class Pool {
  private readonly open = new Set<Connection>();
  private readonly idle: Connection[] = [];
  private readonly waiters: Waiter[] = [];
  /** Connections being opened or closed. */
  private readonly pending = new Set<Promise<unknown>>();
  private connecting = 0;
  private hasConnected = false;
  private growthPausedUntil = 0;
  /** Once set, every `acquire` rejects with it. */
  private failure?: WarehouseError;

  constructor(private readonly options: PoolOptions) {
    options.signal.addEventListener('abort', () => this.fail(cancelledError()));
  }

  acquire(): Promise<Connection> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.waiters.push({ resolve, reject });
      this.dispatch();
    });
  }

  release(connection: Connection): void {
    this.idle.push(connection);
    this.dispatch();
  }

  /** Closes a lost connection, and the idle ones too, since the same cause has most likely broken them. */
  discard(connection: Connection): void {
    for (const stale of [connection, ...this.idle.splice(0)]) this.retire(stale);
    this.dispatch();
  }

  /** Closes every connection. Call it after the signal has aborted and all connections are released. */
  async close(): Promise<void> {
    await Promise.all(this.pending);
    for (const connection of this.open) this.retire(connection);
    await Promise.all(this.pending);
  }

  /** Gives idle connections to waiting callers, and opens more if callers are still waiting. */
  private dispatch(): void {
    while (this.waiters.length > 0) {
      const connection = this.idle.pop();
      if (!connection) break;
      if (connection.usable) this.waiters.shift()?.resolve(connection);
      else this.retire(connection);
    }
    while (this.connecting < this.waiters.length && this.mayGrow()) this.track(this.grow());
  }

  private mayGrow(): boolean {
    if (this.open.size === 0) return this.connecting === 0;
    return this.open.size + this.connecting < this.options.size && Date.now() >= this.growthPausedUntil;
  }

  /**
   * Opens one connection. If there is no other, a failure is final; otherwise the pool carries on with those it has.
   */
  private async grow(): Promise<void> {
    const isFirst = this.open.size === 0;
    this.connecting++;
    try {
      const connection = await this.connect(isFirst ? this.options.retries : 0);
      this.hasConnected = true;
      this.open.add(connection);
      this.idle.push(connection);
      if (isFirst) this.growthPausedUntil = 0;
    } catch (error) {
      const failure = toWarehouseError(error);
      if (isFirst) this.fail(failure);
      else if (failure.kind !== 'cancelled') {
        this.growthPausedUntil = Date.now() + GROWTH_PAUSE_MS;
        this.options.trace(`no further connection: ${failure.message}`);
      }
    }
    this.connecting--;
    this.dispatch();
  }

  private async connect(retries: number): Promise<Connection> {
    const { address, connectTimeoutSeconds: seconds, signal, trace } = this.options;
    const timeoutKey = this.options.signIn ? 'login_timeout' : 'connect_timeout';
    const timeoutError = (): WarehouseError =>
      new WarehouseError('connection', `Cannot connect to ${address}: no answer within ${seconds} s.`, {
        hint: `Check the host, the port and any firewall, or raise "${timeoutKey}".`,
      });
    const driver = await this.options.loadDriver();
    // The engine's own retries and pauses apply only until the first connection has succeeded.
    const signIn = this.hasConnected ? undefined : this.options.signIn;
    const backoff = new Backoff({
      retries: signIn?.retries ?? retries,
      pauseSeconds: signIn?.pauseSeconds,
      signal,
      trace,
    });
    for (;;) {
      try {
        return await withDeadline(signal, seconds, timeoutError, (deadlineSignal) => driver.connect(deadlineSignal));
      } catch (error) {
        const shouldRetry = await backoff.waitForRetry(toWarehouseError(error));
        if (!shouldRetry) throw signal.aborted ? cancelledError() : error;
      }
    }
  }

  private fail(failure: WarehouseError): void {
    this.failure ??= failure;
    for (const waiter of this.waiters.splice(0)) waiter.reject(this.failure);
  }

  private retire(connection: Connection): void {
    this.open.delete(connection);
    this.track(connection.close());
  }

  /** Remembers an opening or a closing until it ends, so that `close` can wait for it. */
  private track(operation: Promise<void>): void {
    const tracked: Promise<unknown> = Promise.allSettled([operation]).then(() => this.pending.delete(tracked));
    this.pending.add(tracked);
  }
}
