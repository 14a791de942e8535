/**
 * Chooses among the hosts of a multi-host warehouse as libpq does: the first that answers and matches
 * `target_session_attrs`.
 */
import type pg from 'pg';
import {
  abortable,
  DEFAULT_CONNECT_SECONDS,
  toWarehouseError,
  unreachableError,
  WarehouseError,
  withDeadline,
} from '../../warehouse/index.js';
import { connectClient } from './connect.js';
import { toPostgresConnectError } from './errors.js';
import { sendStatements } from './send-statements.js';
import type { PostgresSettings, PostgresWarehouse, ServerKind } from './settings.js';

const IS_READ_ONLY = "cast(pg_catalog.current_setting('transaction_read_only') as boolean)";
const IS_STANDBY = 'pg_catalog.pg_is_in_recovery()';

/** The SQL condition that is true on a server of each kind. */
const CONDITIONS: Readonly<Partial<Record<ServerKind, string>>> = {
  'read-write': `not ${IS_READ_ONLY}`,
  'read-only': IS_READ_ONLY,
  primary: `not ${IS_STANDBY}`,
  standby: IS_STANDBY,
};

interface ConnectedServer {
  readonly client: pg.Client;
  readonly settings: PostgresSettings;
}

export class ServerChooser {
  /** The last one used comes first, so that a run's queries see the same data and wait for a dead host only once. */
  private servers: readonly PostgresSettings[];

  constructor(private readonly warehouse: PostgresWarehouse) {
    this.servers = warehouse.triesInRandomOrder ? shuffle(warehouse.servers) : warehouse.servers;
  }

  async connect(signal: AbortSignal): Promise<ConnectedServer> {
    const { serverKind } = this.warehouse;
    const kinds: ServerKind[] = serverKind === 'prefer-standby' ? ['standby', 'any'] : [serverKind];
    const attempts = kinds.flatMap((kind) => this.servers.map((settings) => ({ kind, settings })));
    const failures = new Map<PostgresSettings, WarehouseError>();
    for (const { kind, settings } of attempts) {
      try {
        const client = await this.withShareOfTime(settings, attempts.length, signal, (deadlineSignal) =>
          connectIfKind(settings, kind, deadlineSignal),
        );
        this.servers = [settings, ...this.servers.filter((other) => other !== settings)];
        return { client, settings };
      } catch (error) {
        const failure = toWarehouseError(error);
        // A refused sign-in ends the search, as in libpq.
        if (failure.kind !== 'connection' || signal.aborted) throw error;
        failures.set(settings, failure);
      }
    }
    throw combineErrors([...failures.values()]);
  }

  /** Gives each attempt an equal share of `connect_timeout`, so that a silent host cannot use it all. */
  private withShareOfTime(
    { address }: PostgresSettings,
    attempts: number,
    signal: AbortSignal,
    connect: (signal: AbortSignal) => Promise<pg.Client>,
  ): Promise<pg.Client> {
    if (attempts === 1) return connect(signal);
    const seconds = (this.warehouse.connectSeconds ?? DEFAULT_CONNECT_SECONDS) / attempts;
    return withDeadline(signal, seconds, () => unreachableError(address, 'it did not answer in time'), connect);
  }
}

async function connectIfKind(settings: PostgresSettings, kind: ServerKind, signal: AbortSignal): Promise<pg.Client> {
  const client = await connectClient(settings, signal);
  const condition = CONDITIONS[kind];
  if (!condition) return client;
  try {
    const [answer] = await abortable(sendStatements(client, [`select ${condition}`]), signal, () => {});
    if (answer?.rows[0]?.[0] === 'true') return client;
    throw new WarehouseError('connection', `${settings.address} is not ${kind}, as "target_session_attrs" asks.`);
  } catch (error) {
    client.connection.stream.destroy();
    throw toPostgresConnectError(settings, error);
  }
}

function combineErrors(failures: readonly WarehouseError[]): WarehouseError {
  return new WarehouseError('connection', failures.map(({ message }) => message).join(' '), {
    hint: failures.find(({ hint }) => hint)?.hint,
    transient: failures.some(({ transient }) => transient),
    cause: failures[0]?.cause,
  });
}

function shuffle<Item>(items: readonly Item[]): Item[] {
  const ranked = items.map((item) => ({ item, rank: Math.random() }));
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
