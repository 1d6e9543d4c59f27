import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { openApp, ways } from './setup'

const BOARDS = ['a', 'b', 'c']

/** Each step is given the app, a board, a card and a number that no step has had before. */
const steps = {
  write: ({ backend }, board, id, serial) => backend.write(board, id, serial),
  remove: ({ backend }, board, id) => backend.write(board, id),
  /** More than the server's history holds. */
  flood({ backend }, board, _, serial) {
    for (const id of 'wxyz') backend.write(board, id, serial)
  },
  load: (app, board) => void app.load(board),
  refetch: (app, board) => void app.refetch(board),
  answerOldest: ({ backend }) => backend.held.shift()?.(true),
  answerNewest: ({ backend }) => backend.held.pop()?.(true),
  fail: ({ backend }) => backend.held.shift()?.(false),
  cut: ({ backend }) => backend.proxy.cut(),
  goOffline({ backend: { proxy } }) {
    proxy.refusing = true
    proxy.cut()
  },
  goOnline: ({ backend }) => void (backend.proxy.refusing = false),
  reset: ({ dispatch, api }) => dispatch(api.util.resetApiState()),
}

const often = ['write', 'write', 'write', 'refetch', 'answerOldest', 'answerOldest', 'goOnline']
const step = fc.tuple(
  fc.oneof(fc.constantFrom(...Object.keys(steps)), fc.constantFrom(...often)),
  fc.constantFrom(...BOARDS),
  fc.constantFrom(...'wxyz'),
  fc.constantFrom(0, 0, 1, 1, 3, 3, 8, 55),
)

test.each(ways)(
  'on $transport over $over, after any writes, fetches and outages a live entry equals the server',
  async (way) => {
    const app = await openApp({ ...way, server: { limits: { history: 3 } } })
    const { backend } = app
    let serial = 0
    const property = fc.asyncProperty(fc.array(step, { minLength: 20 }), async (script) => {
      await app.follow(...BOARDS)
      backend.isHolding = true
      for (const [name, board, id, wait] of script) {
        steps[name](app, board, id, ++serial)
        if (wait) await sleep(wait)
      }
      backend.release()
      await app.goOnline()
      // Only an entry that is absent, or that admits its failure, gets any help.
      const outcome = (board) => {
        if (app.status(board) === 'idle') app.load(board)
        if (app.status(board) === 'failed') app.refetch(board)
        return [app.status(board), app.entry(board).status === 'pending', app.data(board)]
      }
      await expect
        .poll(() => BOARDS.map(outcome))
        .toEqual(BOARDS.map((board) => ['live', false, backend.boards[board] ?? {}]))
    })
    const numRuns = Number(process.env.RUNS ?? 6)
    await fc.assert(property, { seed: 2718, numRuns, endOnFailure: true })
  },
  120_000,
)
