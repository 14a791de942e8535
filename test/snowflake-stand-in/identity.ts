/** The stand-in's authentication: one user, with a credential for each method of signing in. */
import { createHash, type KeyObject, randomBytes, verify } from 'node:crypto';
import { Refusal } from './refusal.js';

export const ACCOUNT = 'org-test';
export const USER = 'checker';

export interface Login {
  readonly ACCOUNT_NAME?: string;
  readonly LOGIN_NAME?: string;
  readonly AUTHENTICATOR?: string;
  readonly PASSWORD?: string;
  readonly TOKEN?: string;
  readonly PROOF_KEY?: string;
  readonly BROWSER_MODE_REDIRECT_PORT?: string;
  readonly SESSION_PARAMETERS?: Record<string, unknown>;
}

export function newSecret(kind: string): string {
  return `${kind}-${randomBytes(12).toString('hex')}`;
}

/** The one user of the account, and each way for that user to prove it. */
export class Identity {
  readonly password = newSecret('password');
  readonly programmaticToken = newSecret('pat');
  readonly refreshToken = newSecret('refresh');
  readonly client = { id: 'dq-client', secret: newSecret('client') };
  /** Those that OAuth accepts. An exchange adds one. */
  readonly accessTokens = [newSecret('access')];
  /** As `alter user … set rsa_public_key` would set it. */
  publicKey?: KeyObject;
  /** The token that each visit to the identity provider yields, by its proof key. */
  readonly browserTokens = new Map<string, string>();

  verify(login: Login): void {
    const refused = (code: string, message: string) => new Refusal(code, message);
    const user = login.LOGIN_NAME?.toLowerCase();
    const incorrect = refused('390100', 'Incorrect username or password was specified.');
    if (login.ACCOUNT_NAME?.toLowerCase() !== ACCOUNT || (user ?? USER) !== USER) throw incorrect;
    switch (login.AUTHENTICATOR) {
      case 'SNOWFLAKE':
      case 'USERNAME_PASSWORD_MFA':
        if (!user || login.PASSWORD !== this.password) throw incorrect;
        return;
      case 'SNOWFLAKE_JWT':
        if (!this.signed(login.TOKEN ?? '')) throw refused('390144', 'JWT token is invalid.');
        return;
      case 'OAUTH':
        if (!this.accessTokens.includes(login.TOKEN ?? '')) throw refused('390303', 'Invalid OAuth access token.');
        return;
      case 'PROGRAMMATIC_ACCESS_TOKEN':
        if (login.TOKEN !== this.programmaticToken) throw refused('394400', 'Programmatic access token is invalid.');
        return;
      case 'EXTERNALBROWSER':
        if (!login.TOKEN || this.browserTokens.get(login.PROOF_KEY ?? '') !== login.TOKEN) throw incorrect;
        return;
      default:
        throw incorrect;
    }
  }

  /** The access token for a refresh token, or undefined. */
  exchange(authorization: string | undefined, form: URLSearchParams): string | undefined {
    const client = `Basic ${Buffer.from(`${this.client.id}:${this.client.secret}`).toString('base64')}`;
    const granted = form.get('grant_type') === 'refresh_token' && form.get('refresh_token') === this.refreshToken;
    if (authorization !== client || !granted) return undefined;
    this.accessTokens.push(newSecret('access'));
    return this.accessTokens.at(-1);
  }

  private signed(jwt: string): boolean {
    const [header, payload = '', signature = ''] = jwt.split('.');
    const key = this.publicKey;
    if (!key || !verify('sha256', Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))) {
      return false;
    }
    const { iss, sub, exp } = JSON.parse(Buffer.from(payload, 'base64url').toString());
    const subject = `${ACCOUNT}.${USER}`.toUpperCase();
    const fingerprint = createHash('sha256')
      .update(key.export({ format: 'der', type: 'spki' }))
      .digest('base64');
    return sub === subject && iss === `${subject}.SHA256:${fingerprint}` && exp * 1000 > Date.now();
  }
}
