/** Reads and validates libpq's TLS parameters, such as `sslmode` and the paths of certificates. */
import { registerSecret } from '../../support/index.js';
import type { Fields } from '../../yaml/index.js';
import type { Parameters } from './parameters.js';

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

export interface TlsSettings {
  readonly sslmode: (typeof SSL_MODES)[number];
  readonly sslnegotiation: 'postgres' | 'direct';
  /** A path, or `system` for the authorities that Node trusts. */
  readonly sslrootcert?: string;
  readonly sslcrl?: string;
  readonly sslcert?: string;
  readonly sslkey?: string;
  readonly sslpassword?: string;
  readonly minTlsVersion?: (typeof TLS_VERSIONS)[number];
  readonly maxTlsVersion?: (typeof TLS_VERSIONS)[number];
}

export function readTlsSettings(parameters: Parameters, fields: Fields): TlsSettings {
  const sslpassword = parameters.text('sslpassword');
  if (sslpassword) registerSecret(sslpassword);
  const trustsSystem = parameters.text('sslrootcert') === 'system';
  const sslmode = readMode(parameters, fields) ?? (trustsSystem ? 'verify-full' : 'prefer');
  if (trustsSystem && sslmode !== 'verify-full') {
    fields.problems.add(
      '"sslrootcert: system" needs "sslmode: verify-full": anyone can get a certificate from a public authority.',
      fields.locationOf('sslmode'),
    );
  }
  const sslnegotiation = parameters.choice('sslnegotiation', ['postgres', 'direct']) ?? 'postgres';
  if (sslnegotiation === 'direct' && SSL_MODES.indexOf(sslmode) < SSL_MODES.indexOf('require')) {
    parameters.addProblem('sslnegotiation', 'can be direct only with an "sslmode" of require or stricter');
  }
  const sendsCertificate = parameters.text('sslcertmode') !== 'disable';
  return {
    sslmode,
    sslnegotiation,
    sslrootcert: trustsSystem ? 'system' : parameters.file('sslrootcert', '.postgresql/root.crt'),
    sslcrl: parameters.file('sslcrl', '.postgresql/root.crl'),
    sslcert: sendsCertificate ? parameters.file('sslcert', '.postgresql/postgresql.crt') : undefined,
    sslkey: sendsCertificate ? parameters.file('sslkey', '.postgresql/postgresql.key') : undefined,
    sslpassword,
    minTlsVersion: parameters.choice('ssl_min_protocol_version', TLS_VERSIONS),
    maxTlsVersion: parameters.choice('ssl_max_protocol_version', TLS_VERSIONS),
  };
}

/** libpq treats JDBC's `ssl=true`, and its own old `requiressl=1`, as `require`. */
function readMode(parameters: Parameters, fields: Fields): TlsSettings['sslmode'] | undefined {
  const requiresSsl = parameters.text('requiressl') === '1';
  const isWrittenRequired = fields.boolean('ssl') || (requiresSsl && parameters.isInFields('requiressl'));
  if (isWrittenRequired && !parameters.isInFields('sslmode')) return 'require';
  return parameters.choice('sslmode', SSL_MODES) ?? (requiresSsl ? 'require' : undefined);
}
