/** Retries transient errors with exponential backoff, both when connecting and when running a statement. */
import { setTimeout as sleep } from 'node:timers/promises';
import { cancelledError, toMilliseconds } from './deadline.js';
import type { WarehouseError } from './errors.js';

const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 10_000;

interface BackoffOptions {
  readonly retries: number;
  /** A fixed pause, in place of a growing one. */
  readonly pauseSeconds?: number;
  readonly signal: AbortSignal;
  trace(line: string): void;
}

/** Counts the retries of one operation. */
export class Backoff {
  private attempts = 0;

  constructor(private readonly options: BackoffOptions) {}

  /** Returns false at once if `failure` should not be retried. Otherwise it pauses, and returns true. */
  async waitForRetry(failure: WarehouseError): Promise<boolean> {
    const { retries, signal, trace } = this.options;
    if (!failure.transient || this.attempts >= retries || signal.aborted) return false;
    const milliseconds = this.nextPauseMs();
    this.attempts++;
    trace(`retry ${this.attempts} of ${retries} in ${milliseconds} ms: ${failure.message}`);
    await sleep(milliseconds, undefined, { signal }).catch(() => {
      throw cancelledError();
    });
    return true;
  }

  private nextPauseMs(): number {
    const { pauseSeconds } = this.options;
    if (pauseSeconds !== undefined) return toMilliseconds(pauseSeconds);
    const pause = Math.min(FIRST_PAUSE_MS * 3 ** this.attempts, MAX_PAUSE_MS);
    const jitter = 0.9 + Math.random() / 5;
    return Math.round(pause * jitter);
  }
}
