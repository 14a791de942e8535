/** Helpers that engines share to read a warehouse's settings: URLs, ports, paths, passwords and time zones. */
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { DqError, registerSecret } from '../support/index.js';
import type { Fields } from '../yaml/index.js';

/** A time zone given as an offset, such as `+02:00`. */
export const UTC_OFFSET = /^[+-](0\d|1[0-4]):[0-5]\d$/;

/** Servers cut a long user name when they quote it in an error. This is the most that any of them keeps. */
const MAX_CUT_USER_LENGTH = 128;

const SERVER_URL =
  /^[^:]+:\/\/(?:(?<user>[^:/?]*)(?::(?<password>[^/?]*))?@)?(?<hosts>[^/?@]*)(?:\/(?<path>[^?@]*))?(?:\?(?<query>.*))?$/s;
const HOST_AND_PORT = /^(?:\[(?<ipv6>[^\]]+)\]|(?<host>[^:]*))(?::(?<port>\d*))?$/;

/**
 * Splits `scheme://user:password@host:port/path?key=value` into fields, with the path under `pathKey`. This is not a
 * WHATWG URL: the host may be left out, and `+` is not a space. An error quotes nothing, since any part could be a
 * password. With `severalHosts`, `a:1,b:2` gives the host `a,b` and the port `1,2`.
 */
export function parseServerUrl(url: string, pathKey: string, { severalHosts = false } = {}): Record<string, string> {
  const malformed = new DqError(
    `The URL is not of the form scheme://user:password@host:port/database${severalHosts ? '' : ', with one host'}.`,
    {
      code: 'invalid_setting',
      hint: 'In a password, write / as %2F, ? as %3F, @ as %40 and % as %25, or give "password" beside the URL.',
    },
  );
  const parts = SERVER_URL.exec(url)?.groups;
  if (!parts || url.includes('%00')) throw malformed;
  const { user, password, hosts = '', path, query } = parts;
  const endpoints = hosts.split(',').map((endpoint) => HOST_AND_PORT.exec(endpoint)?.groups);
  if (endpoints.includes(undefined) || (endpoints.length > 1 && !severalHosts)) throw malformed;
  const host = endpoints.map((endpoint) => endpoint?.ipv6 ?? endpoint?.host).join(',');
  const port = endpoints.map((endpoint) => endpoint?.port ?? '').join(',');
  const pairs = Object.entries({ user, password, host, port, [pathKey]: path });
  for (const parameter of query ? query.split('&').filter(Boolean) : []) {
    const [, key, value] = /^([\w-]+)=(.*)$/s.exec(parameter) ?? [];
    if (!key) throw malformed;
    pairs.push([key.replaceAll('-', '_'), value]);
  }
  try {
    return Object.fromEntries(pairs.flatMap(([key, value]) => (value ? [[key, decodeURIComponent(value)]] : [])));
  } catch {
    throw malformed;
  }
}

/** Registers a password as a secret, unless it equals one of the `visible` names: masking that name would reveal it. */
export function registerPassword(password: string | undefined, visible: readonly (string | undefined)[]): void {
  if (password !== undefined && !visible.includes(password)) registerSecret(password);
}

/**
 * Masks a user name of the form `user:password`. Some services have real names with a colon, so it is not refused.
 * Servers cut a long name in their errors, so every cut after the colon is masked too.
 */
export function registerPasswordInUser(user: string | undefined): void {
  if (!user?.includes(':')) return;
  // The shortest cut has the colon and one character of the password.
  for (let end = user.indexOf(':') + 2; end <= user.length; end++) {
    if (end <= MAX_CUT_USER_LENGTH || end === user.length) registerSecret(user.slice(0, end));
  }
}

/** Makes a path absolute, and expands a leading `~`. */
export function resolvePath(path: string, baseDir: string): string {
  return /^~($|[/\\])/.test(path) ? join(homedir(), path.slice(2)) : resolve(baseDir, path);
}

/** Converts an offset to an `Etc/GMT` name, for engines that accept only names. Those names have the opposite sign. */
export function offsetToZoneName(offset: string, engine: string, fields: Fields): string {
  if (!offset.endsWith(':00')) {
    const hint = "Give the zone's name, such as Asia/Kolkata.";
    fields.problems.add(`${engine} takes only offsets of whole hours.`, fields.locationOf('timezone'), hint);
  }
  return `Etc/GMT${offset.startsWith('+') ? '-' : '+'}${Number(offset.slice(1, 3))}`;
}

export function readPort(fields: Fields, fallback: number, key = 'port'): number {
  const port = fields.count(key) ?? fallback;
  if (!(port >= 1 && port <= 65535)) fields.problems.add(`"${key}" must be from 1 to 65535.`, fields.locationOf(key));
  return port;
}

/** `host:port`, with an IPv6 address in brackets. */
export function hostAndPort(host: string, port: number): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Reads the `settings:` mapping: server parameters, such as `work_mem`, that apply to dq's statements. */
export function readServerSettings(fields: Fields, key = 'settings'): Map<string, string> {
  const mapping = fields.fields(key);
  const settings = new Map<string, string>();
  for (const [name, { location }] of mapping?.entries ?? []) {
    const value = mapping?.text(name);
    if (!/^[a-z_][\w.]*$/i.test(name)) fields.problems.add(`"${name}" is not the name of a setting.`, location);
    else if (value !== undefined) settings.set(name.toLowerCase(), value);
  }
  return settings;
}
