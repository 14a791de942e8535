/** Asks AWS for a temporary database user and password, in one signed request. */
import { createHash, createHmac, type Hash, type Hmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import { messageOf, registerSecret } from '../../support/index.js';
import { abortable, isTlsError, signInError, WarehouseError } from '../../warehouse/index.js';
import type { PostgresSettings } from '../postgres/index.js';
import type { IamSettings } from './iam-settings.js';

export interface TemporaryLogin {
  readonly user: string;
  readonly password: string;
}

interface AwsRequest {
  readonly headers: Record<string, string>;
  readonly body: string;
}

const XML_ENTITIES: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export async function requestTemporaryLogin(
  iam: IamSettings,
  server: PostgresSettings,
  signal: AbortSignal,
): Promise<TemporaryLogin> {
  const credentials = iam.keys ?? (await abortable(findCredentials(iam, server), signal, () => {}));
  const { headers, body } =
    iam.action === 'GetCredentials' ? workgroupRequest(iam, server) : clusterRequest(iam, server);
  const url = new URL(iam.endpoint);
  const signer = new SignatureV4({ service: iam.service, region: iam.region, credentials, sha256: Sha256 });
  const signed = await signer.sign({
    ...{ method: 'POST', protocol: url.protocol, hostname: url.hostname, path: url.pathname },
    ...{ headers: { ...headers, host: url.host }, body },
  });
  const { status, text } = await post(url, { headers: signed.headers, body }, signal);
  const user = readField(text, 'DbUser');
  const password = readField(text, 'DbPassword');
  if (password) registerSecret(password);
  if (status === 200 && user && password) return { user, password };
  const reason = `AWS answered ${iam.action} with ${readField(text, 'Message') ?? `status ${status} and no password`}`;
  if (status >= 500 || status === 429 || /Throttling/.test(text)) {
    throw new WarehouseError('connection', `Cannot sign in to ${server.address}: ${reason}`, { transient: true });
  }
  const hint = `Check the AWS credentials, and that they may call ${iam.service}:${iam.action} on ${iam.name} in ${iam.region}.`;
  throw signInError(server.address, reason, hint);
}

/** Looks where AWS's own tools do: variables, profiles, single sign-on, a web identity, and the machine's role. */
async function findCredentials(iam: IamSettings, server: PostgresSettings): Promise<NonNullable<IamSettings['keys']>> {
  const { defaultProvider } = await import('@aws-sdk/credential-provider-node');
  try {
    const found = await defaultProvider({ profile: iam.profile, clientConfig: { region: iam.region } })();
    for (const secret of [found.secretAccessKey, found.sessionToken]) if (secret) registerSecret(secret);
    return found;
  } catch (error) {
    const hint = 'Set "iam_profile", or "access_key_id" and "secret_access_key", or AWS\'s own variables.';
    throw signInError(server.address, `there are no AWS credentials (${messageOf(error)})`, hint);
  }
}

function workgroupRequest({ name }: IamSettings, { database }: PostgresSettings): AwsRequest {
  return {
    headers: { 'content-type': 'application/x-amz-json-1.1', 'x-amz-target': 'RedshiftServerless.GetCredentials' },
    body: JSON.stringify({ workgroupName: name, dbName: database }),
  };
}

function clusterRequest(iam: IamSettings, { database, user }: PostgresSettings): AwsRequest {
  const form = new URLSearchParams({ Action: iam.action, Version: '2012-12-01' });
  form.set('ClusterIdentifier', iam.name);
  form.set('DbName', database);
  if (iam.action === 'GetClusterCredentials') {
    form.set('DbUser', user);
    form.set('AutoCreate', String(iam.createsUser));
    for (const [at, group] of iam.groups.entries()) form.set(`DbGroups.DbGroup.${at + 1}`, group);
  }
  return { headers: { 'content-type': 'application/x-www-form-urlencoded; charset=utf-8' }, body: form.toString() };
}

async function post(url: URL, request: AwsRequest, signal: AbortSignal): Promise<{ status: number; text: string }> {
  try {
    // A redirect would take the session token to another host.
    const response = await fetch(url, { ...request, method: 'POST', redirect: 'manual', signal });
    return { status: response.status, text: await response.text() };
  } catch (error) {
    signal.throwIfAborted();
    const cause = (error instanceof Error && error.cause) || error;
    throw new WarehouseError('connection', `Cannot ask ${url.host} for a temporary password: ${messageOf(cause)}.`, {
      hint: 'Check "region" and "endpoint_url".',
      transient: !isTlsError(cause),
      cause,
    });
  }
}

/** A text field of an answer, which is XML for a cluster and JSON for a workgroup. Their names differ only in case. */
function readField(answer: string, name: string): string | undefined {
  if (answer.trimStart().startsWith('<')) {
    const escaped = new RegExp(`<${name}>([^<]*)</${name}>`).exec(answer)?.[1];
    return escaped?.replace(/&(?:#(\d{1,5})|#x([\da-f]{1,4})|(\w+));/gi, (whole, decimal, hex, entity) =>
      entity ? (XML_ENTITIES[entity] ?? whole) : String.fromCodePoint(decimal ? Number(decimal) : Number(`0x${hex}`)),
    );
  }
  try {
    const value = Object.entries(JSON.parse(answer)).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
    return typeof value === 'string' ? value : undefined;
  } catch {
    return undefined;
  }
}

type HashInput = string | ArrayBuffer | ArrayBufferView;

/** Node's SHA-256 and its HMAC, in the form that the signer takes. */
class Sha256 {
  private readonly hash: Hash | Hmac;

  constructor(secret?: HashInput) {
    this.hash = secret === undefined ? createHash('sha256') : createHmac('sha256', toBuffer(secret));
  }

  update(data: HashInput): void {
    this.hash.update(toBuffer(data));
  }

  async digest(): Promise<Uint8Array> {
    return this.hash.digest();
  }
}

function toBuffer(data: HashInput): Buffer {
  if (typeof data === 'string') return Buffer.from(data);
  return ArrayBuffer.isView(data) ? Buffer.from(data.buffer, data.byteOffset, data.byteLength) : Buffer.from(data);
}
