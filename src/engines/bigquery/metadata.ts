/**
 * Reads descriptions of tables and datasets from the REST API, which is free, while a query of INFORMATION_SCHEMA is
 * billed. A request passes through the pool as if it were a statement, for its retries, timeouts and cancelling.
 */
import { chunks } from '../../support/index.js';
import { abortable, type Rows, type RunQuery, WarehouseError } from '../../warehouse/index.js';
import type { BigqueryApi } from './api.js';

/** A resource or a list, such as `[project, 'datasets', dataset, 'tables']`. An empty project is the default one. */
type ResourcePath = readonly string[];

/** The pages of one answer. There are none if the resource does not exist. */
interface MetadataAnswer<Page> {
  readonly pages: readonly Page[];
  /** The service's message, if the account may not see the resource. */
  readonly denied?: string;
}

const PREFIX = '-- metadata of ';
const MAX_PARALLEL_REQUESTS = 16;

/** Returns one answer for each path. */
export async function requestMetadata<Page>(
  query: RunQuery,
  paths: readonly ResourcePath[],
): Promise<MetadataAnswer<Page>[]> {
  if (paths.length === 0) return [];
  const { rows } = await query(PREFIX + JSON.stringify(paths));
  return rows.map(([json]) => JSON.parse(json ?? ''));
}

export function isMetadataRequest(sql: string): boolean {
  return sql.startsWith(`${PREFIX}[[`) && !sql.includes('\n');
}

/** The connection's side of `requestMetadata`. */
export async function readMetadata(api: BigqueryApi, request: string, signal: AbortSignal): Promise<Rows> {
  const paths: ResourcePath[] = JSON.parse(request.slice(PREFIX.length));
  const rows: string[][] = [];
  for (const batch of chunks(paths, MAX_PARALLEL_REQUESTS)) {
    const answers = await Promise.all(batch.map((path) => readResource(api, path, signal)));
    rows.push(...answers.map((answer) => [JSON.stringify(answer)]));
  }
  return { columns: [{ name: 'answer', kind: 'text' }], rows };
}

async function readResource(
  api: BigqueryApi,
  [project, ...rest]: ResourcePath,
  signal: AbortSignal,
): Promise<MetadataAnswer<unknown>> {
  const path = [project || api.project, ...rest];
  const pages: { readonly nextPageToken?: string }[] = [];
  try {
    do {
      const parameters = { pageToken: pages.at(-1)?.nextPageToken };
      pages.push(await abortable(api.call({ path, parameters }), signal, () => {}));
    } while (pages.at(-1)?.nextPageToken);
    return { pages };
  } catch (error) {
    if (!(error instanceof WarehouseError)) throw error;
    if (error.kind === 'denied') return { pages: [], denied: error.message };
    // The service calls a name that no table can have invalid.
    if (error.kind === 'missing' || error.kind === 'sql') return { pages: [] };
    throw error;
  }
}
