/**
 * A Snowflake session that is opened on first use, shared by all callers, and replaced once the service has ended it.
 */

import type { WarehouseError } from '../../warehouse/index.js';
import { abortable } from '../../warehouse/index.js';
import { SnowflakeSession } from './session.js';
import type { SnowflakeSettings } from './settings.js';

export class SharedSession {
  private current?: Promise<SnowflakeSession>;

  constructor(private readonly settings: SnowflakeSettings) {}

  async acquire(signal: AbortSignal): Promise<SnowflakeSession> {
    this.current ??= this.signIn(signal);
    const opening = this.current;
    const session = await abortable(opening, signal, () => {});
    // Statements that a lost connection left running are cancelled before any new one starts.
    await abortable(session.recover(), signal, () => {});
    if (session.signedIn) return session;
    // The service has ended the session. The first caller to notice drops it, and all then share a new one.
    if (this.current === opening) {
      this.current = undefined;
      await session.close();
    }
    return this.acquire(signal);
  }

  async close(): Promise<void> {
    const session = await this.current?.catch(() => undefined);
    this.current = undefined;
    await session?.close();
  }

  private signIn(signal: AbortSignal): Promise<SnowflakeSession> {
    const opening = SnowflakeSession.open(this.settings, signal);
    // A refused sign-in is remembered, since a few more tries with a wrong password would lock the user out.
    opening.catch((error: WarehouseError) => {
      if (error.kind !== 'login') this.current = undefined;
    });
    return opening;
  }
}
