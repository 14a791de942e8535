/** An error that the stand-in returns, with Snowflake's code for it. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly sqlState?: string,
  ) {
    super(message);
  }
}

export function compilationError(message: string): Refusal {
  return new Refusal('001003', `SQL compilation error:\n${message}`, '42000');
}

export function notFound(what: string): Refusal {
  return new Refusal('002003', `SQL compilation error:\n${what} does not exist or not authorized.`, '42S02');
}
