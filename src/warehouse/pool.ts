import { setTimeout as sleep } from 'node:timers/promises';
import { cancelled, toMilliseconds, withDeadline } from './deadline.js';
import type { Connection, Driver } from './driver.js';
import type { WarehouseConfig } from './engine.js';
import { toWarehouseError, WarehouseError } from './errors.js';

/** How long the pool makes do with the connections that it has after the server refused one more. */
const CROWDED_MS = 5000;

interface Waiter {
  resolve(connection: Connection): void;
  reject(fault: WarehouseError): void;
}

/** Decides whether to try again after a fault, and waits before saying yes. */
export class Backoff {
  private attempts = 0;

  constructor(
    private readonly retries: number,
    private readonly signal: AbortSignal,
    private readonly trace: (line: string) => void,
    private readonly pauseSeconds?: number,
  ) {}

  async allows(fault: WarehouseError): Promise<boolean> {
    if (!fault.transient || this.attempts >= this.retries || this.signal.aborted) return false;
    const growing = Math.round(Math.min(250 * 3 ** this.attempts++, 10_000) * (0.9 + Math.random() / 5));
    const milliseconds = this.pauseSeconds === undefined ? growing : toMilliseconds(this.pauseSeconds);
    this.trace(`retry ${this.attempts} of ${this.retries} in ${milliseconds} ms: ${fault.message}`);
    await sleep(milliseconds, undefined, { signal: this.signal }).catch(() => {
      throw cancelled();
    });
    return true;
  }
}

export interface PoolOptions {
  readonly config: WarehouseConfig;
  readonly size: number;
  readonly signal: AbortSignal;
  driver(): Promise<Driver>;
  trace(line: string): void;
}

/**
 * Hands out connections, first come first served. While it has none it opens only one, so that a wrong password is
 * tried once and not once a thread, which could lock the account.
 */
export class Pool {
  private readonly open = new Set<Connection>();
  private readonly idle: Connection[] = [];
  private readonly waiters: Waiter[] = [];
  /** Connections being opened or closed. */
  private readonly chores = new Set<Promise<unknown>>();
  private connecting = 0;
  private hasConnected = false;
  private crowdedUntil = 0;
  private failure?: WarehouseError;

  constructor(private readonly options: PoolOptions) {
    options.signal.addEventListener('abort', () => this.fail(cancelled()));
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

  /** Gives up a connection whose line was lost, and the idle ones, which whatever cut it has most likely cut too. */
  discard(connection: Connection): void {
    for (const suspect of [connection, ...this.idle.splice(0)]) this.retire(suspect);
    this.dispatch();
  }

  /** Call it once the signal has aborted and every connection is back. */
  async close(): Promise<void> {
    await Promise.all(this.chores);
    for (const connection of this.open) this.retire(connection);
    await Promise.all(this.chores);
  }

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
    return this.open.size + this.connecting < this.options.size && Date.now() >= this.crowdedUntil;
  }

  private async grow(): Promise<void> {
    const first = this.open.size === 0;
    this.connecting++;
    try {
      const connection = await this.connect(first ? this.options.config.retries : 0);
      this.hasConnected = true;
      this.open.add(connection);
      this.idle.push(connection);
      this.crowdedUntil = first ? 0 : this.crowdedUntil;
    } catch (error) {
      const fault = toWarehouseError(error);
      if (first) this.fail(fault);
      else if (fault.kind !== 'cancelled') {
        this.crowdedUntil = Date.now() + CROWDED_MS;
        this.options.trace(`no further connection: ${fault.message}`);
      }
    }
    this.connecting--;
    this.dispatch();
  }

  private async connect(retries: number): Promise<Connection> {
    const { config, signal, trace } = this.options;
    const seconds = config.connectTimeoutSeconds;
    const late = (): WarehouseError =>
      new WarehouseError('connection', `Cannot connect to ${config.address}: no answer within ${seconds} s.`, {
        hint: `Check the host, the port and any firewall, or raise "${config.signIn ? 'login_timeout' : 'connect_timeout'}".`,
      });
    const driver = await this.options.driver();
    const signIn = this.hasConnected ? undefined : config.signIn;
    const backoff = new Backoff(signIn?.retries ?? retries, signal, trace, signIn?.pauseSeconds);
    for (;;) {
      try {
        return await withDeadline(signal, seconds, late, (limited) => driver.connect(limited));
      } catch (error) {
        if (!(await backoff.allows(toWarehouseError(error)))) throw signal.aborted ? cancelled() : error;
      }
    }
  }

  private fail(fault: WarehouseError): void {
    this.failure ??= fault;
    for (const waiter of this.waiters.splice(0)) waiter.reject(this.failure);
  }

  private retire(connection: Connection): void {
    this.open.delete(connection);
    this.track(connection.close());
  }

  private track(chore: Promise<void>): void {
    const tracked: Promise<unknown> = Promise.allSettled([chore]).then(() => this.chores.delete(tracked));
    this.chores.add(tracked);
  }
}
