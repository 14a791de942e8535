import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A webhook on loopback. It gives the `answers` in turn (a status, "hang" or "drop"), and then 200. */
export async function webhookServer(answers: (number | 'hang' | 'drop')[] = []) {
  const requests = [];
  const delivered = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const answer = answers.shift() ?? 200;
    requests.push(request);
    if (answer === 200) delivered.push(JSON.parse(body));
    if (answer === 'drop') request.socket.destroy();
    else if (answer !== 'hang') response.writeHead(answer, { location: '/moved' }).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}/hook/s3cret-token`, answers, requests, delivered };
}
