/** Runs `task` until it has succeeded once. Calls that overlap share a run. */
export function once(task: () => Promise<void>): () => Promise<void> {
  let run: Promise<void> | undefined
  return () =>
    (run ??= task().catch((error: unknown) => {
      run = undefined
      throw error
    }))
}
