/** Calls BigQuery's REST API through the official client, and declares the parts of its answers that dq reads. */
import { BigQuery } from '@google-cloud/bigquery';
import { type ApiFailure, toBigqueryError } from './errors.js';
import type { BigquerySettings } from './settings.js';
import type { GoogleIdentity } from './sign-in.js';

export interface SchemaField {
  readonly name: string;
  readonly type: string;
  readonly mode?: string;
  readonly fields?: readonly SchemaField[];
  readonly maxLength?: string;
  readonly precision?: string;
  readonly scale?: string;
  readonly collation?: string;
  readonly rangeElementType?: { readonly type: string };
}

export interface TableReference {
  readonly projectId: string;
  readonly datasetId: string;
  readonly tableId: string;
}

export interface JobResource {
  readonly jobReference?: { readonly location?: string };
  readonly status?: { readonly errorResult?: ApiFailure };
  readonly statistics?: {
    readonly totalBytesProcessed?: string;
    readonly query?: {
      readonly statementType?: string;
      readonly totalBytesBilled?: string;
      readonly referencedTables?: readonly TableReference[];
    };
  };
}

export interface ApiRequest {
  /** The parts of the path after `projects/`. */
  readonly path: readonly string[];
  readonly parameters?: Readonly<Record<string, string | number | boolean | undefined>>;
  /** With a body, the request is a POST. */
  readonly body?: object;
}

/** No request waits for a whole job, and the client has no time limit of its own for a connection that goes silent. */
const MAX_REQUEST_SECONDS = 120;

export class BigqueryApi {
  readonly project: string;
  private readonly client: BigQuery;

  constructor(
    readonly settings: BigquerySettings,
    { authClient, project }: GoogleIdentity,
  ) {
    this.project = project;
    // dq has its own retries, which can be cancelled.
    this.client = new BigQuery({ projectId: project, authClient, autoRetry: false, userAgent: 'dq' });
  }

  /** The answer is as the service sent it: the client's own parsing would round large integers. */
  call<Answer>({ path, parameters = {}, body }: ApiRequest): Promise<Answer> {
    const { endpoint, address } = this.settings;
    const request = {
      method: body ? 'POST' : 'GET',
      uri: `${endpoint}/bigquery/v2/projects/${path.map(encodeURIComponent).join('/')}`,
      qs: Object.fromEntries(Object.entries(parameters).filter(([, value]) => value !== undefined)),
      // Given an object, the client would replace the text {{projectId}} everywhere in it, in SQL too.
      ...(body && { body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } }),
    };
    return new Promise((resolve, reject) => {
      const silence = new Error(`no answer within ${MAX_REQUEST_SECONDS} s`);
      const timer = setTimeout(() => reject(toBigqueryError(silence, address)), MAX_REQUEST_SECONDS * 1000).unref();
      this.client.request(request, (error, answer) => {
        clearTimeout(timer);
        if (!error && answer instanceof Object) resolve(answer);
        else reject(toBigqueryError(error ?? new Error('its answer is not JSON'), address));
      });
    });
  }
}
