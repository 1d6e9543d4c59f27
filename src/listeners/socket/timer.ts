export type Timer = ReturnType<typeof setTimeout> | undefined

/** Like `setTimeout`, which would fire at once for `Infinity` and anything else past 24 days. */
export const after = (ms: number, callback: () => void): Timer =>
  ms < 2 ** 31 ? setTimeout(callback, ms) : undefined
