/** Single sign-on through the user's browser, for `authenticator: externalbrowser`. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type { ConnectionOptions } from 'snowflake-sdk';

const LOOPBACK = '127.0.0.1';

/** Returns the SDK's options for a browser sign-in that ends when `signal` aborts. */
export async function prepareBrowserSignIn(signal: AbortSignal): Promise<ConnectionOptions> {
  const port = await findFreePort();
  let waiting = false;
  // The SDK listens on `port` for the browser's answer, which would keep the process alive for two minutes. Only a
  // request closes that listener, so on abort dq sends one itself.
  const dismiss = (): void => {
    if (!waiting) return;
    connect(port, LOOPBACK)
      .on('error', () => {})
      .resume()
      .write(`GET /?error=cancelled HTTP/1.1\r\nHost: ${LOOPBACK}\r\n\r\n`);
  };
  signal.addEventListener('abort', dismiss, { once: true });
  return {
    browserRedirectPort: port,
    openExternalBrowserCallback(url) {
      waiting = true;
      if (signal.aborted) dismiss();
      else openBrowser(url);
    },
    browserResponseRenderer({ error }) {
      waiting = false;
      return error ?? 'dq is signed in to Snowflake. You can close this window.';
    },
  };
}

/** The address is printed too, for a machine on which no browser opens. */
function openBrowser(url: string): void {
  process.stderr.write(`Sign in to Snowflake in your browser. If none opens, visit:\n${url}\n`);
  const [command, ...options] = browserCommand();
  spawn(command, [...options, url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}

function browserCommand(): [string, ...string[]] {
  if (process.env.BROWSER) return [process.env.BROWSER];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return [process.platform === 'darwin' ? 'open' : 'xdg-open'];
}

async function findFreePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
