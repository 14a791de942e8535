/**
 * The connection code that another engine on Postgres's protocol can use. It is kept out of `index.ts` because it loads
 * the `pg` package.
 */
export { connectClient } from './connect.js';
export { TransactionSession } from './transaction-session.js';
