import fc from 'fast-check'
import { expect, test } from 'vitest'
import { settle, setup } from './setup'

const keys = ['a', 'b', 'c', 'd']
const change = fc.record(
  { items: fc.shuffledSubarray(keys), current: fc.constantFrom(null, ...keys) },
  { requiredKeys: [] },
)
const changes = fc.array(change, { maxLength: 2 })

/** What one run does. Runs take the behaviours in turn, and behave plainly when none is left. */
const behaviour = fc.record({
  onStart: changes,
  onCleanup: changes,
  cleanupThrows: fc.boolean(),
  ending: fc.constantFrom('returns', 'throws', 'rejects', 'resolves', 'resolves late'),
})
const command = fc.oneof(change, change, fc.constantFrom('settle', 'release'))

async function check(behaviours, commands) {
  const { reactions, start, set, store, errors } = setup({ items: ['a'], current: 'a' })
  const planned = new Error('planned')
  const wanted = {
    forEach: (state) => state.items,
    when: (state) => (state.current ? [state.current] : []),
  }
  const runs = []
  const late = []
  const faults = []
  const live = (name) => runs.filter((run) => run.name === name && !run.signal.aborted)

  const effectFor = (name) => (key, api) => {
    const { onStart = [], onCleanup = [], cleanupThrows, ending } = behaviours[runs.length] ?? {}
    if (!wanted[name](api.getState()).includes(key)) faults.push(`${name} ${key} started stale`)
    const earlier = runs.filter((run) => run.name === name && (name === 'when' || run.key === key))
    if (earlier.some((run) => !run.closed)) faults.push(`${name} ${key} overlaps an earlier run`)
    const run = { name, key, signal: api.signal, closed: false, cleanups: 0 }
    runs.push(run)
    api.onCleanup(() => (run.closed = true))

    function cleanup() {
      if (!api.signal.aborted) faults.push(`${name} ${key} was cleaned up while live`)
      run.cleanups++
      onCleanup.forEach(set)
      if (cleanupThrows) throw planned
    }
    onStart.forEach(set)
    if (ending === 'resolves') return Promise.resolve(cleanup)
    if (ending === 'resolves late') return new Promise((done) => late.push(() => done(cleanup)))
    if (ending !== 'throws' && ending !== 'rejects') return cleanup
    api.onCleanup(cleanup)
    if (ending === 'throws') throw planned
    return Promise.reject(planned)
  }

  const stop = start([
    { name: 'forEach', forEach: (state) => state.items, effect: effectFor('forEach') },
    { name: 'when', when: (state) => state.current, effect: effectFor('when') },
  ])
  const release = () => late.splice(0).forEach((resolve) => resolve())

  for (const command of commands) {
    if (command === 'release') release()
    else if (command === 'settle') await settle()
    else set(command)
    for (const { name, runs: listed } of reactions.inspect()) {
      const expected = wanted[name](store.getState()).toSorted()
      expect(
        live(name)
          .map(({ key }) => key)
          .sort(),
      ).toEqual(expected)
      expect(listed.map(({ key }) => key).sort()).toEqual(expected)
    }
  }
  stop()
  release()
  await settle()
  expect(runs.map(({ cleanups }) => cleanups)).toEqual(runs.map(() => 1))
  expect(faults).toEqual([])
  expect(errors.filter(({ error }) => error !== planned)).toEqual([])
}

test('live runs always equal the keys in state, and every start has one cleanup', async () => {
  const lists = { maxLength: 25, size: 'max' } as const
  await fc.assert(fc.asyncProperty(fc.array(behaviour, lists), fc.array(command, lists), check), {
    seed: 1,
    numRuns: 400,
  })
})
