import { setTimeout as sleep } from 'node:timers/promises'

/** The value below which this share of the values lies. */
export function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (sorted.length - 1) * share
  const below = sorted[Math.floor(at)]
  return below + (sorted[Math.ceil(at)] - below) * (at % 1)
}

export const range = (length) => Array.from({ length }, (_, index) => index)

/** How long a task takes, in µs. */
export async function timed(task) {
  const began = performance.now()
  await task()
  return (performance.now() - began) * 1000
}

/** The bytes in use on the heap, after all garbage is gone. */
export async function heapUsed() {
  for (let pass = 0; pass < 2; pass++) {
    await sleep(0)
    globalThis.gc()
  }
  return process.memoryUsage().heapUsed
}

/** Folds a whole number into a checksum that depends on the order. */
export const fold = (checksum, value) => (Math.imul(checksum, 31) + value) | 0

/** Counts numbered messages, to show that all came, once and in order. */
export function createTally() {
  let count = 0
  let checksum = 0
  let waiter
  return {
    add(number) {
      checksum = fold(checksum, number)
      if (++count === waiter?.total) waiter.resolve()
    },
    /** Waits for this many, and starts afresh. */
    async take(total) {
      if (count < total) await new Promise((resolve) => (waiter = { total, resolve }))
      const result = { count, checksum }
      count = checksum = 0
      waiter = undefined
      return result
    },
  }
}
