/** Makes signed-in requests to the Statement Execution API, with a fixed token or with OAuth for a service principal. */
import { registerSecret } from '../../support/index.js';
import { signInError, WarehouseError } from '../../warehouse/index.js';
import { fetchJson } from './http.js';
import type { DatabricksSettings } from './settings.js';

/** An OAuth token is renewed when this share of its life has passed. */
const RENEWAL_SHARE = 0.8;
const DEFAULT_TOKEN_SECONDS = 3600;

interface TokenAnswer {
  readonly access_token?: string;
  readonly expires_in?: number;
}

export class DatabricksApi {
  private issued?: { readonly token: string; readonly renewAt: number };

  constructor(readonly settings: DatabricksSettings) {}

  /** `path` follows `/api/2.0/sql/statements`. */
  async request<Answer>(path: string, body: object | undefined, signal: AbortSignal): Promise<Answer> {
    const { origin, address, workspaceId } = this.settings;
    const headers = {
      authorization: `Bearer ${this.settings.token ?? (await this.obtainToken(signal))}`,
      'content-type': 'application/json',
      'user-agent': 'dq',
      ...(workspaceId && { 'x-databricks-org-id': workspaceId }),
    };
    const url = `${origin}/api/2.0/sql/statements${path}`;
    return fetchJson({ url, headers, body: body && JSON.stringify(body), address }, signal);
  }

  private async obtainToken(signal: AbortSignal): Promise<string> {
    if (this.issued && Date.now() < this.issued.renewAt) return this.issued.token;
    const { origin, address, client } = this.settings;
    if (!client) {
      const hint = 'dq cannot sign in through a browser or with "azure_client_secret". A token from either one works.';
      throw signInError(address, new Error('give "token", or "client_id" and "client_secret"'), hint);
    }
    const basic = Buffer.from(`${client.id}:${client.secret}`).toString('base64');
    registerSecret(basic);
    const headers = { authorization: `Basic ${basic}`, 'content-type': 'application/x-www-form-urlencoded' };
    const body = 'grant_type=client_credentials&scope=all-apis';
    const answer = await fetchJson<TokenAnswer>({ url: `${origin}/oidc/v1/token`, headers, body, address }, signal);
    const { access_token: token, expires_in: seconds = DEFAULT_TOKEN_SECONDS } = answer;
    if (!token) throw new WarehouseError('login', `Cannot sign in to ${address}: it issued no token.`);
    registerSecret(token);
    this.issued = { token, renewAt: Date.now() + seconds * 1000 * RENEWAL_SHARE };
    return token;
  }
}
