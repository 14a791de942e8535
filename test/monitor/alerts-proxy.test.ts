import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { deliver } from '../../src/monitor/alerts/webhook.js';
import { downloadBytes } from '../../src/project/config/packages/download.js';
import { Certificates } from '../support/certificates.js';
import { runDq, tempProject } from '../support/cli.js';
import { webhookServer } from './webhook-server.js';

const PASSWORD = 'pr0xy%40pass';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** Wants a password. It answers plain requests itself, and opens tunnels to loopback only. */
async function proxyServer() {
  const seen = [];
  const admits = ({ headers }) => headers['proxy-authorization'] === `Basic ${btoa('me:pr0xy@pass')}`;
  const server = createServer((request, response) => {
    seen.push(`${request.method} ${request.url}`);
    if (!admits(request)) response.writeHead(407).end();
    else if (request.url.endsWith('/old')) response.writeHead(302, { location: '/new' }).end();
    else response.end('from the proxy');
  }).on('connect', (request, socket) => {
    seen.push(`CONNECT ${request.url}`);
    if (!admits(request)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    const target = connect(Number(request.url.split(':')[1]), '127.0.0.1', () =>
      socket.write('HTTP/1.1 200 OK\r\n\r\n'),
    );
    for (const [from, to] of [
      [socket, target],
      [target, socket],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  const address = await listen(server);
  return { seen, address, url: `http://me:${PASSWORD}@${address}` };
}

test('a webhook goes through the proxy, unless NO_PROXY names it', async () => {
  const [proxy, { url, delivered }] = [await proxyServer(), await webhookServer()];
  const send = (env) => deliver({ kind: 'json', url }, {}, { env, backoffMs: [] });
  expect(await send({ HTTP_PROXY: proxy.url })).toBeUndefined();
  expect(await send({ http_proxy: proxy.url.replace('http://', ''), NO_PROXY: 'example.com' })).toBeUndefined();
  expect([proxy.seen.splice(0), delivered]).toEqual([[`POST ${url}`, `POST ${url}`], []]);
  await send({ HTTP_PROXY: proxy.url, no_proxy: 'example.com,127.0.0.1' });
  await send({ HTTPS_PROXY: proxy.url });
  expect([proxy.seen, delivered]).toEqual([[], [{}, {}]]);
  expect(await send({ HTTP_PROXY: `http://me:wrong%@${proxy.address}` })).toMatch(/answered HTTP 407\)?$/);
  expect(await send({ HTTP_PROXY: `ftp://me:${PASSWORD}@${proxy.address}` })).toBe(
    'HTTP_PROXY is not an http or https URL',
  );
});

test('a download follows its redirects through the proxy', async () => {
  const [proxy, { url }] = [await proxyServer(), await webhookServer()];
  const download = (address, env) => downloadBytes(address, { file: 'packages.yml' }, env);
  expect(String(await download(`${url}/old`, { HTTP_PROXY: proxy.url }))).toBe('from the proxy');
  expect(proxy.seen).toEqual([`GET ${url}/old`, `GET ${new URL('/new', url)}`]);
  await expect(download(url.replace('http', 'https'), { https_proxy: `me:wrong@${proxy.address}` })).rejects.toThrow(
    '(the proxy answered HTTP 407)',
  );
});

test('the command posts to Teams over HTTPS through a tunnel, and prints no credentials', async () => {
  const [certificates, proxy, bodies] = [new Certificates(), await proxyServer(), []];
  const tls = { cert: certificates.text('server.crt'), key: certificates.text('server.key') };
  const address = await listen(
    createTlsServer(tls, async (request, response) => {
      bodies.push(JSON.parse(await text(request)));
      response.writeHead(202).end();
    }),
  );
  const { code, output } = await runDq(['check', '--history', 'history', '--debug'], {
    cwd: tempProject({ 'dq.yml': 'warehouses: {main: {type: duckdb}}', 'tests/bad.sql': 'select 1 as id' }),
    env: {
      DQ_TEAMS_WEBHOOK: `https://${address}/hook`,
      HTTPS_PROXY: proxy.url,
      NODE_EXTRA_CA_CERTS: certificates.path('authority.crt'),
    },
  });
  expect([code, proxy.seen]).toEqual([1, [`CONNECT ${address}`]]);
  expect(bodies).toMatchObject([{ type: 'message', attachments: [{ content: { type: 'AdaptiveCard' } }] }]);
  expect(output).not.toMatch(/pr0xy|Could not deliver/);
});
