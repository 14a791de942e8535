import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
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
    this.revoke('misnamed');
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

  /** Writes `revoked.crl`. */
  private revoke(name: string): void {
    writeFileSync(this.path('index'), '');
    writeFileSync(this.path('ca.cnf'), '[ca]\ndefault_ca = own\n[own]\ndatabase = index\ndefault_md = sha256\n');
    const authority = ['ca', '-config', 'ca.cnf', '-cert', 'authority.crt', '-keyfile', 'authority.key'];
    this.openssl(...authority, '-revoke', `${name}.crt`);
    this.openssl(...authority, '-gencrl', '-crldays', '2', '-out', 'revoked.crl');
  }

  private openssl(...args: string[]): void {
    execFileSync('openssl', args, { cwd: this.dir, stdio: 'pipe' });
  }
}
