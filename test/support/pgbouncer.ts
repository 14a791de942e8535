import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findProgram, freePort, isRoot, LOOPBACK, launch, type ServerAddress } from './server.js';

/**
 * pgbouncer in transaction mode, with `poolSize` sessions on `server` for all its clients to share.
 * It also offers the database `postgres` as `reporting`.
 */
export async function startPgbouncer(
  server: ServerAddress,
  poolSize: number,
): Promise<ServerAddress & { stop(): Promise<void> }> {
  const dir = mkdtempSync(join(tmpdir(), 'dq-pgbouncer-'));
  // It does not run as root, and reads its files again as the other user.
  chmodSync(dir, 0o755);
  const port = await freePort();
  writeFileSync(join(dir, 'users.txt'), `"${server.user}" "${server.password}"\n`);
  writeFileSync(
    join(dir, 'pgbouncer.ini'),
    `[databases]
postgres = host=${server.host} port=${server.port}
reporting = host=${server.host} port=${server.port} dbname=postgres
[pgbouncer]
listen_addr = ${LOOPBACK}
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = ${join(dir, 'users.txt')}
pool_mode = transaction
default_pool_size = ${poolSize}
`,
  );
  const args = [...(isRoot ? ['--user', 'nobody'] : []), join(dir, 'pgbouncer.ini')];
  const halt = await launch(findProgram('pgbouncer') ?? 'pgbouncer', args, /process up/);
  return {
    ...server,
    host: LOOPBACK,
    port,
    async stop() {
      await halt();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
