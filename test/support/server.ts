import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';

/** Where a server is, and an account that may do anything on it. */
export interface ServerAddress {
  readonly host: string;
  readonly port: number;
  readonly user: string;
  readonly password: string;
}

export interface ServerOptions {
  /** The server's own parameters: `{ shared_buffers: '2GB' }`, `{ innodb_buffer_pool_size: '2G' }`. */
  readonly settings?: Readonly<Record<string, string | number>>;
}

export interface RunningServer extends ServerAddress {
  readonly url: string;
  /** Ends every session and comes back on the same port, with the same data. */
  restart(): Promise<void>;
  /** Also deletes the data. */
  stop(): Promise<void>;
}

export const LOOPBACK = '127.0.0.1';
export const isRoot = process.getuid?.() === 0;

export function urlOf(scheme: string, { host, port, user, password }: ServerAddress, database = ''): string {
  return `${scheme}://${encodeURIComponent(user)}:${encodeURIComponent(password)}@${host}:${port}/${database}`;
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, LOOPBACK);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Looks in PATH, and where Debian puts servers, which is in no ordinary user's PATH. */
export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

let hasPackageLists = false;

/** Whether `program` is there, after installing its Debian package if this is root and there is apt-get. */
export function ensureInstalled(program: string, debianPackage: string, find = findProgram): boolean {
  if (!find(program) && isRoot && findProgram('apt-get')) {
    console.error(`Installing ${debianPackage} for the tests…`);
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    const aptGet = (...args: string[]): boolean =>
      spawnSync('apt-get', ['-qq', ...args], { env, stdio: ['ignore', 'ignore', 'inherit'] }).status === 0;
    if (!hasPackageLists) hasPackageLists = aptGet('update');
    aptGet('install', '--yes', '--no-install-recommends', debianPackage);
  }
  return find(program) !== undefined;
}

/** Starts a server and waits until its log says `ready`. Gives the function that stops it. */
export async function launch(
  program: string,
  args: readonly string[],
  ready: RegExp,
  options: SpawnOptions = {},
): Promise<() => Promise<void>> {
  const child: ChildProcess = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  const abandon = (): boolean => child.kill('SIGKILL');
  process.once('exit', abandon);
  const exited = new Promise((resolve) => child.once('close', resolve)).then(() => process.off('exit', abandon));
  await new Promise((resolve, reject) => {
    let log = '';
    child.once('error', reject);
    child.stderr?.on('data', (chunk) => {
      log = log.slice(-4000) + chunk;
      if (ready.test(log)) resolve(undefined);
    });
    void exited.then(() => reject(new Error(`${program} did not start:\n${log}`)));
  });
  return async () => {
    child.kill(options.killSignal ?? 'SIGTERM');
    await exited;
  };
}

/** Starts a server whose data is in `dir`, through a function that gives the way to stop it. */
export async function runningServer(
  address: ServerAddress,
  url: string,
  dir: string,
  start: () => Promise<() => Promise<void>>,
): Promise<RunningServer> {
  let halt = await start();
  return {
    ...address,
    url,
    async restart() {
      await halt();
      halt = await start();
    },
    async stop() {
      await halt();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
