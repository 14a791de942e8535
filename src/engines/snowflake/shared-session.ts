import { stoppable } from '../../warehouse/deadline.js';
import type { WarehouseError } from '../../warehouse/errors.js';
import { Session } from './session.js';
import type { SnowflakeSettings } from './settings.js';

/** A session that is opened on first use, shared by all who ask, and replaced once the service has ended it. */
export class SharedSession {
  private current?: Promise<Session>;

  constructor(private readonly settings: SnowflakeSettings) {}

  async acquire(signal: AbortSignal): Promise<Session> {
    this.current ??= this.signIn(signal);
    const opening = this.current;
    const session = await stoppable(opening, signal, () => {});
    await stoppable(session.recover(), signal, () => {});
    if (session.signedIn) return session;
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

  private signIn(signal: AbortSignal): Promise<Session> {
    const opening = Session.open(this.settings, signal);
    // A refusal stands: a few more tries with a wrong password would lock the user out.
    opening.catch((error: WarehouseError) => {
      if (error.kind !== 'login') this.current = undefined;
    });
    return opening;
  }
}
