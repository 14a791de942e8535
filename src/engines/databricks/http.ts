/** Sends one HTTP request, and reads its answer as JSON. */
import { connectionLostError, type WarehouseError, withDeadline } from '../../warehouse/index.js';
import { type ServiceFailure, toFetchError, toStatusError } from './errors.js';

/** No request waits for a statement, so this only has to allow for the download of one chunk. */
const REQUEST_SECONDS = 120;

interface JsonRequest {
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  /** A request with a body is a POST. */
  readonly body?: string;
  /** Stands for the URL in messages, since a URL may hold a signature. */
  readonly address: string;
}

export async function fetchJson<Answer>(request: JsonRequest, signal: AbortSignal): Promise<Answer> {
  const { url, headers, body, address } = request;
  const lost = (reason: string): WarehouseError => connectionLostError(address, new Error(reason));
  const silent = (): WarehouseError => lost(`it did not answer in ${REQUEST_SECONDS} s`);
  const [status, text] = await withDeadline(signal, REQUEST_SECONDS, silent, async (deadline) => {
    try {
      const method = body === undefined ? 'GET' : 'POST';
      // A redirect could take the credentials to another host.
      const response = await fetch(url, { method, headers, body, redirect: 'manual', signal: deadline });
      return [response.status, await response.text()] as const;
    } catch (error) {
      throw toFetchError(error, address);
    }
  });
  const answer = parseObject(text);
  if (status !== 200) throw toStatusError(status, (answer ?? {}) as ServiceFailure, address);
  if (!answer) throw lost('its answer is not JSON');
  return answer as Answer;
}

function parseObject(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
