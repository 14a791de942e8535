/** Loads the private key for key-pair authentication, from PEM or DER, encrypted or not. */
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { registerSecret } from '../../support/index.js';
import { readPem, WarehouseError } from '../../warehouse/index.js';
import type { KeyPairCredentials } from './credentials.js';

/** Returns the key in the only form that the SDK accepts: PKCS #8 PEM with no passphrase. */
export function loadPrivateKeyPem(pair: KeyPairCredentials): string {
  const bytes = 'text' in pair.source ? Buffer.from(pair.source.text) : readPem('private_key_path', pair.source.file);
  const key = parseKey(bytes, pair.passphrase);
  if (key?.asymmetricKeyType !== 'rsa') {
    throw new WarehouseError('login', `The private key ${key ? 'is not an RSA key' : 'cannot be opened'}.`, {
      location: pair.location,
      hint: `It must be an RSA key, as PEM or base64 DER. ${
        pair.passphrase ? 'Check "private_key_passphrase" too.' : 'If it is encrypted, set "private_key_passphrase".'
      }`,
    });
  }
  const pem = key.export({ format: 'pem', type: 'pkcs8' }).toString();
  registerSecret(pem.trim());
  registerSecret(key.export({ format: 'der', type: 'pkcs8' }).toString('base64'));
  return pem;
}

/** Also tries the DER inside a PEM, since an environment variable often damages a PEM's line ends. */
function parseKey(bytes: Buffer, passphrase: string | undefined): KeyObject | undefined {
  const base64 = bytes.toString().replace(/-----[A-Z ]+-----|\\[nr]|\s/g, '');
  const attempts = [
    { key: bytes, format: 'pem' } as const,
    ...[Buffer.from(base64, 'base64'), bytes].flatMap((key) =>
      (['pkcs8', 'pkcs1'] as const).map((type) => ({ key, format: 'der', type }) as const),
    ),
  ];
  for (const attempt of attempts) {
    try {
      // With no passphrase at all, OpenSSL may ask for one on the terminal.
      return createPrivateKey({ ...attempt, passphrase: passphrase ?? '' });
    } catch {
      // The next form may fit.
    }
  }
  return undefined;
}
