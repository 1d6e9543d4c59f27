export interface BackoffOptions {
  /** The longest wait before the first retry, in ms. It doubles with each attempt. Default 500. */
  minDelay?: number
  /** The cap on the doubling, in ms. Default 20,000. */
  maxDelay?: number
  /** How many retries in a row before giving up. Default `Infinity`. */
  maxAttempts?: number
  /** Replaces the doubling and the jitter: the wait in ms before retry `attempt`, counted from 1. */
  delay?: (attempt: number) => number
}

/** A connection must last this long, in ms, for the backoff to start over. */
export const STABLE = 5000

/** The wait in ms before retry `attempt` (counted from 1), or `undefined` when none is left. */
export function backoff(
  attempt: number,
  { minDelay = 500, maxDelay = 20_000, maxAttempts = Infinity, delay }: BackoffOptions = {},
): number | undefined {
  if (attempt > maxAttempts) return undefined
  if (delay) return delay(attempt)
  // Jitter comes after the cap, so that clients stay spread out once they have all reached it.
  const capped = Math.min(maxDelay, minDelay * 2 ** Math.min(attempt - 1, 30))
  return Math.round((capped * (1 + Math.random())) / 2)
}
