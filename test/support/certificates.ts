import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempProject } from './cli.js';

export const KEY_PASSPHRASE = 'key-test-secret';

/** Throwaway certificates, made with `openssl`. Each name has a `.crt` and a `.key`. */
export class Certificates {
  private readonly dir = tempProject();

  constructor() {
    this.issue('authority', 'dq test authority');
    this.issue('stranger', 'another authority');
    this.issue('server', 'server', 'IP:127.0.0.1');
    // Node checks a certificate against "localhost" when it is given no name, so this one is wrong in a telling way.
    this.issue('misnamed', 'localhost', 'DNS:localhost');
    this.issue('client', 'holder', 'DNS:holder');
    this.openssl('pkey', '-in', 'client.key', '-out', 'locked.key', '-aes128', '-passout', `pass:${KEY_PASSPHRASE}`);
  }

  path(file: string): string {
    return join(this.dir, file);
  }

  text(file: string): string {
    return readFileSync(this.path(file), 'utf8');
  }

  /** Without `altName`, an authority. */
  private issue(name: string, commonName: string, altName?: string): void {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-keyout', `${name}.key`];
    const signed = ['-CA', 'authority.crt', '-CAkey', 'authority.key', '-addext', 'basicConstraints=CA:false'];
    const leaf = altName ? [...signed, '-addext', `subjectAltName=${altName}`] : [];
    this.openssl('req', '-x509', '-days', '2', '-subj', `/CN=${commonName}`, '-out', `${name}.crt`, ...key, ...leaf);
  }

  private openssl(...args: string[]): void {
    execFileSync('openssl', args, { cwd: this.dir, stdio: 'pipe' });
  }
}
