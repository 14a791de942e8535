import type pg from 'pg';
import { stoppable, withDeadline } from '../../warehouse/deadline.js';
import { toWarehouseError, WarehouseError } from '../../warehouse/errors.js';
import { DEFAULT_CONNECT_SECONDS, unreachable } from '../../warehouse/network.js';
import { connectClient } from './connect.js';
import { connectFault } from './errors.js';
import { exchange } from './exchange.js';
import type { PostgresSettings, PostgresWarehouse, ServerKind } from './settings.js';

const IS_READ_ONLY = "cast(pg_catalog.current_setting('transaction_read_only') as boolean)";
const IS_STANDBY = 'pg_catalog.pg_is_in_recovery()';

/** What holds on a server of each kind. */
const CONDITIONS: Readonly<Partial<Record<ServerKind, string>>> = {
  'read-write': `not ${IS_READ_ONLY}`,
  'read-only': IS_READ_ONLY,
  primary: `not ${IS_STANDBY}`,
  standby: IS_STANDBY,
};

export interface SignedIn {
  readonly client: pg.Client;
  readonly settings: PostgresSettings;
}

/** Picks among a warehouse's hosts as libpq does: the first that answers and is of the kind that is asked for. */
export class ServerChooser {
  /** The last one used comes first, so that a run's queries see the same data and wait for a dead host only once. */
  private servers: readonly PostgresSettings[];

  constructor(private readonly warehouse: PostgresWarehouse) {
    this.servers = warehouse.triesInRandomOrder ? shuffle(warehouse.servers) : warehouse.servers;
  }

  async connect(signal: AbortSignal): Promise<SignedIn> {
    const { serverKind } = this.warehouse;
    const kinds: ServerKind[] = serverKind === 'prefer-standby' ? ['standby', 'any'] : [serverKind];
    const attempts = kinds.flatMap((kind) => this.servers.map((settings) => ({ kind, settings })));
    const faults = new Map<PostgresSettings, WarehouseError>();
    for (const { kind, settings } of attempts) {
      try {
        const client = await this.withShareOfTime(settings, attempts.length, signal, (limited) =>
          connectIfKind(settings, kind, limited),
        );
        this.servers = [settings, ...this.servers.filter((other) => other !== settings)];
        return { client, settings };
      } catch (error) {
        const fault = toWarehouseError(error);
        // A refused sign-in ends the search, as in libpq.
        if (fault.kind !== 'connection' || signal.aborted) throw error;
        faults.set(settings, fault);
      }
    }
    throw combineFaults([...faults.values()]);
  }

  /** `connect_timeout` covers all attempts, so a silent host may not use it up. */
  private withShareOfTime(
    { address }: PostgresSettings,
    attempts: number,
    signal: AbortSignal,
    connect: (signal: AbortSignal) => Promise<pg.Client>,
  ): Promise<pg.Client> {
    if (attempts === 1) return connect(signal);
    const seconds = (this.warehouse.connectSeconds ?? DEFAULT_CONNECT_SECONDS) / attempts;
    return withDeadline(signal, seconds, () => unreachable(address, 'it did not answer in time'), connect);
  }
}

async function connectIfKind(settings: PostgresSettings, kind: ServerKind, signal: AbortSignal): Promise<pg.Client> {
  const client = await connectClient(settings, signal);
  const condition = CONDITIONS[kind];
  if (!condition) return client;
  try {
    const [answer] = await stoppable(exchange(client, [`select ${condition}`]), signal, () => {});
    if (answer?.rows[0]?.[0] === 'true') return client;
    throw new WarehouseError('connection', `${settings.address} is not ${kind}, as "target_session_attrs" asks.`);
  } catch (error) {
    client.connection.stream.destroy();
    throw connectFault(settings, error);
  }
}

function combineFaults(faults: readonly WarehouseError[]): WarehouseError {
  return new WarehouseError('connection', faults.map(({ message }) => message).join(' '), {
    hint: faults.find(({ hint }) => hint)?.hint,
    transient: faults.some(({ transient }) => transient),
    cause: faults[0]?.cause,
  });
}

function shuffle<Item>(items: readonly Item[]): Item[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
